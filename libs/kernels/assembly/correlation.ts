// The kernels of noise correlation.
export { crossSums, dotProducts, loadCrossSpectra, pickLags } from "./correlation/pairs";
export { transformLanes } from "./correlation/transform";
export {
  addEnergies,
  amplitudes,
  divide,
  greatest,
  loadWindows,
  runningMean,
  scaleWindows,
  separateBins,
  weighPoints,
} from "./correlation/windows";
