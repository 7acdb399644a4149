import { checkOption } from "../../common/support.js";

export const FILTER_TYPES = ["bandpass", "bandstop", "lowpass", "highpass"] as const;
export const FILTER_DESIGNS = ["butterworth", "chebyshev1", "chebyshev2", "elliptic"] as const;
export const MAX_FILTER_POLES = 20;

export interface FilterOptions {
  /** "bandpass" by default. */
  readonly type?: (typeof FILTER_TYPES)[number];
  /** The lower corner in Hz, which a highpass uses; 1 by default. */
  readonly low?: number;
  /** The upper corner in Hz, which a lowpass uses; 15 by default. */
  readonly high?: number;
  /** The order given to the design, as in SciPy; 4 by default. The two band types have twice as many poles. */
  readonly poles?: number;
  /** "butterworth" by default. */
  readonly design?: (typeof FILTER_DESIGNS)[number];
  /** In dB, for chebyshev1 and elliptic; 10 by default. */
  readonly passRipple?: number;
  /** The minimum attenuation in the stop band in dB, for chebyshev2 and elliptic; 30 by default. */
  readonly stopRipple?: number;
  /** Filter forwards and backwards, which is the default. Otherwise the filter is causal. */
  readonly zeroPhase?: boolean;
}

export const FILTER_DEFAULTS = {
  type: "bandpass",
  low: 1,
  high: 15,
  poles: 4,
  design: "butterworth",
  passRipple: 10,
  stopRipple: 30,
  zeroPhase: true,
} as const satisfies FilterOptions;

/** Fills in the defaults, and throws for options that are invalid at any sample rate. */
export function completeFilterOptions(options: FilterOptions): Required<FilterOptions> {
  const entries = Object.entries(FILTER_DEFAULTS).map(([key, value]) => [
    key,
    options[key as keyof FilterOptions] ?? value,
  ]);
  const complete = Object.fromEntries(entries) as Required<FilterOptions>;
  const { type, low, high, poles, design, passRipple, stopRipple } = complete;
  checkOption(FILTER_TYPES.includes(type), "filter: type", `one of ${FILTER_TYPES.join(", ")}`, type);
  checkOption(FILTER_DESIGNS.includes(design), "filter: design", `one of ${FILTER_DESIGNS.join(", ")}`, design);
  const validPoles = Number.isInteger(poles) && poles >= 1 && poles <= MAX_FILTER_POLES;
  checkOption(validPoles, "filter: poles", `a whole number from 1 to ${MAX_FILTER_POLES}`, poles);
  checkOption(type === "lowpass" || low > 0, "filter: low", "above 0", low);
  checkOption(type === "highpass" || high > 0, "filter: high", "above 0", high);
  checkOption(!type.startsWith("band") || low < high, "filter: low", `below high (${high})`, low);
  checkOption(passRipple > 0, "filter: passRipple", "above 0", passRipple);
  checkOption(stopRipple > 0, "filter: stopRipple", "above 0", stopRipple);
  const validRipples = design !== "elliptic" || passRipple < stopRipple;
  checkOption(validRipples, "filter: passRipple", `below stopRipple (${stopRipple})`, passRipple);
  return complete;
}
