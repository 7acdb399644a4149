export * from "./corpus.js";
export * from "./python.js";
export * from "./random.js";
export * from "./requirements.js";
export * from "./temp.js";
export * from "./cli.js";
export * from "./servers.js";
export * from "./legacy-files.js";
