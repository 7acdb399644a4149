export { centredMoments, firstNonFinite, subtractLine, summarize } from "./sums.js";
export { runCascade, type Cascade, type FilterTask, type Section } from "./filter.js";
