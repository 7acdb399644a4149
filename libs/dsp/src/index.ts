export * from "./operation.js";
export * from "./series/index.js";
export * from "./spectral/index.js";
export * from "./correlation/index.js";
export * from "./quality/index.js";
