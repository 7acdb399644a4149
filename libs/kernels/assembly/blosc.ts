// The loops behind Blosc blocks.
export { expandBloscLz } from "./blosc/blosclz";
export { shuffle, unshuffle } from "./blosc/shuffle";
