export * from "./keys.js";
export * from "./read.js";
