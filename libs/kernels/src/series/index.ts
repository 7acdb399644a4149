export { centredMoments, firstNonFinite, subtractLine, summarize, type Moments } from "./sums.js";
export { runCascade, type Cascade, type FilterTask, type Section } from "./filter.js";
