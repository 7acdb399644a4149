export * from "./keys.js";
export * from "./union.js";
