export { powerOfTwoFrom, type BinValues, type ComplexValues } from "./fourier.js";
export { ZeroSumFilter } from "./overlap-save.js";
export {
  amplitudeSpectrum,
  convolveOdd,
  filterPadded,
  impulseResponse,
  keepPhases,
  WHOLE_TRANSFORM_SIZE,
} from "./padded.js";
export { Periodogram } from "./periodogram.js";
export { resampleRuns, type PolyphaseFilter, type ResampleJob } from "./polyphase.js";
export { mixInto, takeModulus } from "./pointwise.js";
export { COARSE_STEP, SPLINE_ORDER, splineGain, TwoBandFilter } from "./two-band.js";
