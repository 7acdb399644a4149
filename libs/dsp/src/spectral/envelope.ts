import type { Samples, SeisChannel } from "@seisq/core";
import { convolveOdd, release, takeModulus, type FilterJob } from "@seisq/kernels";
import type { OperationOptions } from "../operation.js";
import { allocateLike, isSkipped } from "../common/support.js";
import { transformRuns } from "./runs.js";

/**
 * The impulse response of the Hilbert transform by a DFT of the samples' own length. Convolving with it takes only
 * transforms of a power of two, whatever the factors of that length are.
 */
function hilbertTaps(samples: Samples): Samples {
  const { length } = samples;
  const taps = allocateLike(samples).fill(0);
  const even = length % 2 === 0;
  for (let lag = 1; lag < length / 2; lag += even ? 2 : 1) {
    const tangent = Math.tan((Math.PI * lag) / (even ? length : 2 * length));
    const tap = (even ? 2 / tangent : lag % 2 ? 1 / tangent : -tangent) / length;
    taps[lag] = tap;
    taps[length - lag] = -tap;
  }
  return taps;
}

/** Fills the output with the Hilbert transform of the input, which is the imaginary part of SciPy's `hilbert`. */
export function hilbertTransform(job: FilterJob): void {
  const taps = hilbertTaps(job.input);
  convolveOdd(job, taps);
  release(taps);
}

/** Replaces each segment by the modulus of its analytic signal. Irregular channels are left as they are. */
export function envelopeChannel<Channel extends SeisChannel>(
  channel: Channel,
  { reuse }: OperationOptions = {},
): Channel {
  if (isSkipped(channel)) return channel.with();
  const segments = transformRuns(channel, { reuse }, (jobs) => {
    for (const job of jobs) {
      hilbertTransform(job);
      takeModulus(job.input, job.output);
    }
  });
  return channel.with({ segments }).note("envelope", "processing");
}
