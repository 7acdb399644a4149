export { FILLED_KEY, filledSpans } from "./filled.js";
export { mergeChannels } from "./merge/merge.js";
export { sampleStats, type SampleStats } from "./stats.js";
