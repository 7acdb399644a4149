export * from "./read-options.js";
export * from "./rename.js";
export * from "./input-files.js";
export * from "./written-folders.js";
