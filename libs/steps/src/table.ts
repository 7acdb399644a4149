import { convertStep } from "./convert.js";
import { demeanStep } from "./demean.js";
import { detrendStep } from "./detrend.js";
import { envelopeStep } from "./envelope.js";
import { filterStep } from "./filter.js";
import { nanfillStep } from "./nanfill.js";
import { normalizeStep } from "./normalize.js";
import { removeResponseStep } from "./remove-response.js";
import { resampleStep } from "./resample.js";
import { rotateStep } from "./rotate.js";
import type { Step } from "./step.js";
import { taperStep } from "./taper.js";
import { translateResponseStep } from "./translate-response.js";
import { ungapStep } from "./ungap.js";
import { unscaleStep } from "./unscale.js";
import { moduleStep, pythonStep } from "./user-step.js";
import { whitenStep } from "./whiten.js";

const ROWS = [
  demeanStep,
  detrendStep,
  nanfillStep,
  ungapStep,
  taperStep,
  filterStep,
  resampleStep,
  unscaleStep,
  removeResponseStep,
  translateResponseStep,
  convertStep,
  rotateStep,
  envelopeStep,
  whitenStep,
  normalizeStep,
  moduleStep,
  pythonStep,
];

/** Every step, by its key in a job file. */
export const STEPS: ReadonlyMap<string, Step> = new Map(ROWS.map((step) => [step.name, step as Step]));
