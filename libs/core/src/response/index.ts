export { channelFieldsOf, type ChannelFields } from "./channel-fields.js";
export { epochOfChannel } from "./epoch-of-channel.js";
export { evaluateResponse } from "./evaluate.js";
export { analoguePolesZeros, fctoresp, respA0, resptofc } from "./poles-zeros.js";
export { inputUnitsOf, outputRateOf } from "./stages.js";
export type { FrequencyResponse } from "./transfer.js";
export { vucum } from "./ucum.js";
export { groundMotionOf, normalizeUnits, type GroundMotion } from "./units.js";
export * from "./quantities.js";
