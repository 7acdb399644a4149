// SeisIO's response types, which a channel carries. Station metadata has its own, fuller model: see epochs.ts.
import { assignFields, sameValue, type Init } from "./fields.js";

/** A complex number. */
export type Complex = readonly [re: number, im: number];

/** A matrix, stored column by column. */
export interface Matrix<T> {
  readonly rows: number;
  readonly columns: number;
  readonly values: readonly T[];
}

/** A response as any matrix of complex numbers, which `desc` explains. */
export class GenResp {
  readonly type = "GenResp";
  desc = "";
  resp: Matrix<Complex> = { rows: 0, columns: 0, values: [] };

  constructor(init: Init<GenResp> = {}) {
    assignFields(this, init);
  }
}

/** Poles and zeros, stored in single precision. */
export class PZResp {
  readonly type = "PZResp";
  /** The factor that makes the amplitude 1 at `f0`. */
  a0 = 1;
  /** The frequency of that normalisation, in Hz. */
  f0 = 1;
  /** Poles, in rad/s. */
  p: Complex[] = [];
  /** Zeros, in rad/s. */
  z: Complex[] = [];

  constructor(init: Init<PZResp> = {}) {
    assignFields(this, init);
  }
}

/** Poles and zeros, stored in double precision. */
export class PZResp64 {
  readonly type = "PZResp64";
  /** The factor that makes the amplitude 1 at `f0`. */
  a0 = 1;
  /** The frequency of that normalisation, in Hz. */
  f0 = 1;
  /** Poles, in rad/s. */
  p: Complex[] = [];
  /** Zeros, in rad/s. */
  z: Complex[] = [];

  constructor(init: Init<PZResp64> = {}) {
    assignFields(this, init);
  }
}

/** A digital filter. */
export class CoeffResp {
  readonly type = "CoeffResp";
  /** Numerator coefficients. */
  b: number[] = [];
  /** Denominator coefficients. */
  a: number[] = [];

  constructor(init: Init<CoeffResp> = {}) {
    assignFields(this, init);
  }
}

/** The filter of one stage of a {@link MultiStageResp}; null if it has none. */
export type StageResp = GenResp | PZResp | PZResp64 | CoeffResp | null;

/** Every stage of a response. Each list has one entry per stage. */
export class MultiStageResp {
  readonly type = "MultiStageResp";
  stage: StageResp[] = [];
  /** Input rates, in Hz. */
  fs: number[] = [];
  gain: number[] = [];
  /** The frequencies of the gains, in Hz. */
  fg: number[] = [];
  /** Delays, in seconds. */
  delay: number[] = [];
  /** Corrections applied, in seconds. */
  corr: number[] = [];
  /** Decimation factors. */
  fac: number[] = [];
  /** Decimation offsets. */
  os: number[] = [];
  /** Input units. */
  i: string[] = [];
  /** Output units. */
  o: string[] = [];

  constructor(init: Init<MultiStageResp> = {}) {
    assignFields(this, init);
  }
}

/** An instrument response. */
export type Resp = GenResp | PZResp | PZResp64 | CoeffResp | MultiStageResp;

const UNSET_RESPS = [new GenResp(), new PZResp(), new PZResp64(), new CoeffResp(), new MultiStageResp()];

/** Whether a response has nothing but its defaults. */
export const isUnsetResp = (resp: Resp): boolean => UNSET_RESPS.some((unset) => sameValue(resp, unset));

/** A response that is known to be 1 at all frequencies, as that of corrected samples. `f0` is 0 to tell it from an unset one. */
export const flatResp = (): PZResp64 => new PZResp64({ f0: 0 });
