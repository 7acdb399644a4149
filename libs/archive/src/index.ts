export * from "./account.js";
export {
  isWritten,
  SHARD_STATES,
  storedPartOf,
  type AccountRow,
  type Quality,
  type ShardState,
  type Standing,
  type StoredPart,
} from "./account-rows.js";
export * from "./archive.js";
export * from "./batches.js";
export * from "./digest.js";
export * from "./epoch-shelf.js";
export * from "./keys.js";
export * from "./flags.js";
export * from "./lost-files.js";
export * from "./provenance.js";
export * from "./recipe.js";
export * from "./recipe-audit.js";
export * from "./source-name.js";
export * from "./verify.js";
export * from "./events/index.js";
export * from "./export/index.js";
export * from "./sds/index.js";
export * from "./inputs/index.js";
export * from "./convert/index.js";
export * from "./spectra.js";
export * from "./overview.js";
