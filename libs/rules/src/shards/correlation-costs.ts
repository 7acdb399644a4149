// About how long correlation takes on one core, and how large its files are. docs/benchmarks.md has what was measured.
import { designCorrelation, windowCountOf, type CorrelationDesign, type CorrelationMethod } from "@seisq/dsp";

/** For each point of a transform and each doubling of its size. */
const SECONDS_PER_WINDOW_POINT = 1.4e-10;
const SECONDS_PER_PAIR_POINT = 2.2e-10;
/** For each bin and window, with the reading of the spectra. */
const SECONDS_PER_PRODUCT = 4.5e-10;
const SECONDS_PER_STORED_BYTE = 1e-9;
/** What a pair takes in its file's header. */
const ENTRY_BYTES = 800;
/** It stands in where the source's index tells no rate. */
const USUAL_RATE_HZ = 20;

export interface Costs {
  readonly spectraSeconds: number;
  readonly spectraBytes: number;
  readonly pairSeconds: number;
  readonly pairBytes: number;
}

export const bytesOfPair = ({ maxLagSeconds }: CorrelationMethod, rateHz = USUAL_RATE_HZ): number =>
  ENTRY_BYTES + Float32Array.BYTES_PER_ELEMENT * (2 * Math.round(maxLagSeconds * rateHz) + 1);

function designIfPossible(method: CorrelationMethod, rateHz: number): CorrelationDesign | undefined {
  try {
    return designCorrelation(method, rateHz);
  } catch {
    return undefined; // The signal fails, and says why.
  }
}

/** Those of one channel and of one pair on a day. */
export function costsOf(method: CorrelationMethod, rateHz = USUAL_RATE_HZ): Costs {
  const { size = 1, binWeights = [], rowBytes = 0 } = designIfPossible(method, rateHz) ?? {};
  const windows = windowCountOf(method);
  const points = size * Math.log2(size);
  const spectraBytes = binWeights.length * rowBytes;
  const pairBytes = bytesOfPair(method, rateHz);
  return {
    spectraBytes,
    pairBytes,
    spectraSeconds: windows * points * SECONDS_PER_WINDOW_POINT + spectraBytes * SECONDS_PER_STORED_BYTE,
    pairSeconds:
      binWeights.length * windows * SECONDS_PER_PRODUCT +
      points * SECONDS_PER_PAIR_POINT +
      pairBytes * SECONDS_PER_STORED_BYTE,
  };
}
