export * from "./common/format.js";
export * from "./common/text.js";
export * from "./mseed/index.js";
export * from "./seisio/index.js";
export * from "./metadata.js";
export * from "./catalogs.js";
export * from "./waveforms.js";
export { allocateBytes, crc32, joinedCrc32, type PendingPasses } from "@seisq/kernels";
