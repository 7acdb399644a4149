export { loadHdf5, type Hdf5 } from "./asdf/hdf5.js";
export * from "./registry.js";
export { sacHeader } from "./sac/read.js";
export { encodeSac, type SacOptions, type SacOutput } from "./sac/write.js";
export type { HeaderRecord } from "./support/binary.js";
export { GUNZIP_LIMIT_BYTES, gunzipLimited, isGzip } from "./support/gzip.js";
