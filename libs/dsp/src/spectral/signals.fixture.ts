import { parseTime, SeisChannel } from "@seisq/core";

export const MIDNIGHT = parseTime("2024-03-02");

/** A channel whose samples are a function of the seconds since MIDNIGHT. */
export function sampled(signal, fs, length, { afterUs = 0, Kind = Float32Array, ...fields } = {}) {
  const samples = new Kind(length).map((_, index) => signal(afterUs / 1e6 + index / fs));
  return new SeisChannel({ id: "XX.A..BHZ", fs, segments: [{ startUs: MIDNIGHT + afterUs, samples }], ...fields });
}

export const sine = (hz) => (seconds) => Math.sin(2 * Math.PI * hz * seconds + 0.4);

export const peakOf = (samples) => samples.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

export function differenceOf(actual, expected) {
  if (actual.length !== expected.length) return NaN;
  return actual.reduce((most, value, index) => Math.max(most, Math.abs(value - expected[index])), 0);
}

/** The greatest distance of a channel from a signal, but for `skip` samples at both ends of each segment. */
export function errorFrom(signal, { fs, segments }, skip = 0) {
  const errors = segments.map(({ startUs, samples }) => {
    const gaps = Float64Array.from(samples, (value, index) => value - signal((startUs - MIDNIGHT) / 1e6 + index / fs));
    return samples.length > 2 * skip ? peakOf(gaps.subarray(skip, samples.length - skip)) : NaN;
  });
  return Math.max(...errors);
}

/** A sensor with a corner at 0.1 Hz, critically damped: gain × s² / (s + 0.2π)². */
export function geophone(gain, inputUnits = "M/S") {
  const pole = [-0.2 * Math.PI, 0];
  const filter = {
    kind: "poles-zeros",
    domain: "rad/s",
    a0: 1,
    a0FrequencyHz: 1,
    poles: [pole, pole],
    zeros: [
      [0, 0],
      [0, 0],
    ],
  };
  return { id: "XX.A..BHZ", response: { stages: [{ inputUnits, filter, gain }] } };
}

/** What that sensor records of `sine(hz)`. */
export const recorded = (gain, hz) => (seconds) =>
  ((gain * hz ** 2) / (hz ** 2 + 0.01)) * Math.sin(2 * Math.PI * hz * seconds + 0.4 + 2 * Math.atan2(0.1, hz));
