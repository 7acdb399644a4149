export { lagsOfCrossSpectra, sumCrossSpectra, type CrossSpectrum, type LagsJob } from "./cross-spectra.js";
export { DOT_STEP, dotProducts, type DotPlaces } from "./dot-products.js";
export { fastSizeFrom } from "./transform.js";
export {
  rowBytesOf,
  TIME_NORMALIZATIONS,
  windowSpectra,
  type SpectraDesign,
  type WindowFault,
  type WindowSamples,
} from "./window-spectra.js";
