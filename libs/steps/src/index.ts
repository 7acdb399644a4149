export * from "./apply.js";
export { loadModuleCode, type ModuleCode } from "./module.js";
export * from "./route.js";
export type * from "./step.js";
export { STEPS } from "./table.js";
