export { noiseFigures, type NoiseFigures } from "./noise-figures.js";
export { sampleFigures, type SampleFigures } from "./sample-figures.js";
