export * from "./keys.js";
export * from "./union.js";
export { SdsAppender } from "./appender.js";
