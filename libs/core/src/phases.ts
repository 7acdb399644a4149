import { assignFields, type Init } from "./fields.js";

/** Appended to a phase's name to mark an arrival that was computed from a model and not picked, as in "P predicted". */
export const PREDICTED_SUFFIX = " predicted";

/** A phase on one channel. */
export class SeisPha {
  readonly type = "SeisPha";
  /** Amplitude. */
  amp = 0;
  /** Distance, in degrees. */
  d = 0;
  /** Incidence angle, in degrees. */
  ia = 0;
  /** Residual, in seconds. */
  res = 0;
  /** Ray parameter, in s/degree. */
  rp = 0;
  /** Take-off angle, in degrees. */
  ta = 0;
  /** Travel time, in seconds from the origin. */
  tt = 0;
  /** Uncertainty, in seconds. */
  unc = 0;
  /** Polarity, one character. */
  pol = " ";
  /** Quality, one character. */
  qual = " ";

  constructor(init: Init<SeisPha> = {}) {
    assignFields(this, init);
  }
}

/** Phases by name, such as "P" or "PKiKP". */
export class PhaseCat extends Map<string, SeisPha> {
  readonly type = "PhaseCat";
}
