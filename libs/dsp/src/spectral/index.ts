export type { Droop, PassBand } from "./droop.js";
export { envelopeChannel } from "./envelope.js";
export { hourlyPsd, type PsdOptions, type Psds } from "./psd.js";
export { removeResponseChannel, type RemoveResponseOptions } from "./remove-response.js";
export { resampleChannel, resampleMarginSeconds, resampleWithDroop, type ResampleOptions } from "./resample.js";
export { responseMarginSeconds, type PreFilter, type Quantity } from "./response-design.js";
export { backAzimuthOf, rotateToRt, rotateToZne, type RotateToRtOptions, type RotateToZneOptions } from "./rotate.js";
export {
  rotateComponents,
  zneAxes,
  zrtAxes,
  type Axis,
  type Component,
  type Orientation,
  type Rotated,
} from "./rotate-components.js";
export {
  equalizeRespChannel,
  removeRespChannel,
  translateRespChannel,
  type EqualizeRespOptions,
  type RemoveRespOptions,
  type TranslateRespOptions,
} from "./translate-resp.js";
export { whitenChannel, type WhitenOptions } from "./whiten.js";
