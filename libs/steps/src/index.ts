export * from "./apply.js";
export * from "./route.js";
export type * from "./step.js";
export { STEPS } from "./table.js";
export * from "./user-files.js";
export type { UserRow } from "./user-rows.js";
export { CALL_KEYS, FUNCTION_KEYS, isUserStep, loadUserFunction } from "./user-step.js";
export { isComponent, rotateStep } from "./rotate.js";
