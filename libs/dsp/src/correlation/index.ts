export { TIME_NORMALIZATIONS } from "@seisq/kernels";
export { correlatePairs, type PairJob, type Term } from "./correlate.js";
export { flatWindowsOf, gridOfDay, isSameGrid, spectraOfDay, WINDOW_STATES, type Grid } from "./day-spectra.js";
export {
  checkBand,
  designCorrelation,
  windowCountOf,
  type CorrelationDesign,
  type CorrelationMethod,
} from "./design.js";
export { DVV_METHODS, dvvMeter, type DvvMethod, type VelocityChange } from "./dvv.js";
export { lengthWithPhases, phaseWeighted, withPhases } from "./phases.js";
