export {
  centredMoments,
  firstNonFinite,
  sampleNumberAt,
  slopeOf,
  subtractLine,
  summarize,
  TileSums,
  type Moments,
} from "./sums.js";
export { runCascade, type Cascade, type Section } from "./filter.js";
export { countSpikes } from "./spikes.js";
