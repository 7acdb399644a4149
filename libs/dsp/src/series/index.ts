export { mergeChannels } from "./merge/merge.js";
export { momentsOfSegments, type KnownMoments } from "./moments.js";
export { sampleStats, type SampleStats } from "./stats.js";
export {
  demeanChannel,
  detrendChannel,
  MAX_DETREND_DEGREE,
  type DemeanOptions,
  type DetrendOptions,
} from "./detrend.js";
export { designFilter, filterMarginSeconds, type FilterRoots } from "./filter/design.js";
export { filterChannel } from "./filter/filter.js";
export {
  FILTER_DEFAULTS,
  FILTER_DESIGNS,
  FILTER_TYPES,
  MAX_FILTER_POLES,
  type FilterOptions,
} from "./filter/options.js";
export { TAPER_DEFAULTS, taperChannel, type TaperOptions } from "./taper.js";
export { convertChannel, MOTIONS, type ConvertOptions } from "./convert.js";
export { MAX_FILL_SAMPLES, nanfillChannel, splitAtNaN, type FillLimit } from "./fill.js";
export { NORMALIZE_DEFAULTS, NORMALIZE_METHODS, normalizeChannel, type NormalizeOptions } from "./normalize.js";
export { syncChannels, type SyncOptions, type SyncTime } from "./sync.js";
export { UNGAP_FILLS, ungapChannel, type UngapOptions } from "./ungap.js";
export { unscaleChannel, type UnscaleOptions } from "./unscale.js";
