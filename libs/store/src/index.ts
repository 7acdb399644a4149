export * from "./folder-store.js";
export * from "./locations.js";
export * from "./s3-store.js";
export * from "./store.js";
export { temporaryName } from "./temporary.js";
export { withBytesSpelledOut } from "./file-names.js";
export { globMatcher } from "./glob.js";
export { storageError } from "./file-calls.js";
