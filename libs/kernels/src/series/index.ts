export { centredMoments, firstNonFinite, subtractLine, summarize } from "./sums.js";
