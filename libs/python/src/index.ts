// How seisq and Python talk to each other. The other side is in apps/python/src/seisq/_protocol.
export * from "./channels.js";
export * from "./frames.js";
export * from "./interpreter.js";
