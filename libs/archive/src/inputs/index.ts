export * from "./read-options.js";
export * from "./rename.js";
