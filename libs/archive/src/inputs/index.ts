export * from "./read-options.js";
export * from "./rename.js";
export * from "./input-files.js";
export { WrittenFolders } from "./written-folders.js";
