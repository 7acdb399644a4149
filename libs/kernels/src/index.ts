export { allocate, allocateBytes, keepBytes, release, withArena, withScope, type ArrayKind } from "./arena.js";
export { copyInto } from "./copy.js";
export { MIN_NORMAL, type FilterJob } from "./floats.js";
export { isInHeap } from "./heap.js";
export { paysToPutOff, PendingPasses } from "./pending-passes.js";
export * from "./records/index.js";
export * from "./compression/index.js";
export * from "./series/index.js";
export * from "./convolution/index.js";
