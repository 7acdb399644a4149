/** The part of a pair's correlations in which a change of velocity is measured. It lies on both sides of lag 0. */
export interface Coda {
  readonly rateHz: number;
  /** The number of samples in a correlation. */
  readonly lagCount: number;
  readonly fromSeconds: number;
  readonly toSeconds: number;
  readonly lowHz: number;
  readonly highHz: number;
  /** The greatest change that is looked for, as a share. */
  readonly maxChange: number;
}

/** A relative change of velocity, as a share. It is undefined if there is none within the limit that fits. */
export interface Change {
  readonly change: number | undefined;
  readonly error: number | undefined;
  readonly coherence: number;
}

/** Measures correlations against one reference. */
export type Meter = (current: Float32Array) => Change;
