export { warnProcess, type Chans, type Waveforms } from "./common/waveforms.js";
