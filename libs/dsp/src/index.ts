export * from "./operation.js";
export * from "./series/index.js";
export * from "./spectral/index.js";
