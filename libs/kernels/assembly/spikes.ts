// Counts spikes; src/series/spikes.ts has the definition. A quick pass over the steps between samples finds the few jumps,
// and only the samples beside those get the Hampel test, which takes two medians.

const BLOCK: i32 = 64;
const JUMP_FACTOR: f64 = 5;
const HALF_WINDOW: i32 = 20;
const WINDOW: i32 = 41;
/** Ten standard deviations, of which one is 1.4826 median absolute deviations. */
const THRESHOLD: f64 = 14.826;

/** A window's values as f64. One more fills the last vector, and is infinite. */
const VALUES = memory.data((41 + 1) * 8, 16);
const VALUES_END = VALUES + (41 + 1) * 8;

/** The index after the latest spike. */
let spikeEnd: i32 = 0;

function sampleAt<T>(samples: usize, index: i32): f64 {
  return <f64>load<T>(samples + <usize>index * sizeof<T>());
}

function lanesTotal(counts: v128): i32 {
  return <i32>(i64x2.extract_lane(counts, 0) + i64x2.extract_lane(counts, 1));
}

/** Tries the values one after another. Each that is not the median rules out all on one side of it. */
function medianOfValues(): f64 {
  let above = -Infinity;
  let below = Infinity;
  // The middle of a window is the likeliest median of a smooth signal, so the search begins there.
  for (let turn = 0; turn < WINDOW; turn++) {
    const value = load<f64>(VALUES + 8 * <usize>((HALF_WINDOW + 16 * turn) % WINDOW));
    if (value <= above || value >= below) continue;
    const both = f64x2.splat(value);
    let lesser = i64x2.splat(0);
    let notGreater = lesser;
    for (let at = VALUES; at < VALUES_END; at += 16) {
      lesser = i64x2.sub(lesser, f64x2.lt(v128.load(at), both));
      notGreater = i64x2.sub(notGreater, f64x2.le(v128.load(at), both));
    }
    if (lanesTotal(lesser) > HALF_WINDOW) below = value;
    else if (lanesTotal(notGreater) <= HALF_WINDOW) above = value;
    else return value;
  }
  return NaN;
}

function isOutlier<T>(samples: usize, count: i32, index: i32): bool {
  if (index < HALF_WINDOW || index >= count - HALF_WINDOW) return false;
  for (let at = 0; at < WINDOW; at++)
    store<f64>(VALUES + 8 * <usize>at, sampleAt<T>(samples, index - HALF_WINDOW + at));
  store<f64>(VALUES_END - 8, Infinity);
  const median = f64x2.splat(medianOfValues());
  for (let at = VALUES; at < VALUES_END; at += 16) v128.store(at, f64x2.abs(f64x2.sub(v128.load(at), median)));
  const distance = load<f64>(VALUES + 8 * <usize>HALF_WINDOW);
  const deviation = distance > 0 ? medianOfValues() : 0;
  return deviation > 0 && distance > THRESHOLD * deviation;
}

/** Whether a sample is part of a spike that has not been counted. */
function isNewSpike<T>(samples: usize, count: i32, index: i32): bool {
  if (index < spikeEnd || !isOutlier<T>(samples, count, index)) return false;
  for (spikeEnd = index + 1; isOutlier<T>(samples, count, spikeEnd);) spikeEnd++;
  return true;
}

function stepTo<T>(samples: usize, index: i32): f64 {
  return abs(sampleAt<T>(samples, index) - sampleAt<T>(samples, index - 1));
}

/** The spikes beside the jumps among the steps to the samples from `first` up to `end`. */
function spikesOfBlock<T>(samples: usize, count: i32, first: i32, end: i32): i32 {
  let total: f64 = 0;
  for (let index = first; index < end; index++) total += stepTo<T>(samples, index);
  const limit = (JUMP_FACTOR * total) / <f64>(end - first);
  let found = 0;
  for (let index = first; index < end; index++) {
    if (stepTo<T>(samples, index) <= limit) continue;
    if (isNewSpike<T>(samples, count, index - 1)) found++;
    if (isNewSpike<T>(samples, count, index)) found++;
  }
  return found;
}

function stepsAt<T>(at: usize): v128 {
  return v128.abs<T>(v128.sub<T>(v128.load(at), v128.load(at - sizeof<T>())));
}

/** Whether a whole block may have a jump. It allows for its own rounding. */
function mayHaveJump<T>(at: usize, share: v128): bool {
  let sums = i64x2.splat(0);
  let most = sums;
  for (const end = at + <usize>BLOCK * sizeof<T>(); at < end; at += 64) {
    const a = inline.always(stepsAt<T>(at));
    const b = inline.always(stepsAt<T>(at + 16));
    const c = inline.always(stepsAt<T>(at + 32));
    const d = inline.always(stepsAt<T>(at + 48));
    sums = v128.add<T>(sums, v128.add<T>(v128.add<T>(a, b), v128.add<T>(c, d)));
    most = v128.pmax<T>(most, v128.pmax<T>(v128.pmax<T>(a, b), v128.pmax<T>(c, d)));
  }
  sums = v128.add<T>(sums, v128.shuffle<f64>(sums, sums, 1, 0));
  if (sizeof<T>() === 4) sums = f32x4.add(sums, v128.shuffle<f32>(sums, sums, 1, 0, 3, 2));
  return v128.any_true(v128.gt<T>(most, v128.mul<T>(sums, share)));
}

function countAs<T>(samples: usize, count: i32, first: i32, end: i32): i32 {
  const share = v128.splat<T>(<T>((0.9999 * JUMP_FACTOR) / <f64>BLOCK));
  let found = 0;
  for (; first + BLOCK <= end; first += BLOCK) {
    if (inline.always(mayHaveJump<T>(samples + <usize>first * sizeof<T>(), share)))
      found += spikesOfBlock<T>(samples, count, first, first + BLOCK);
  }
  return first < end ? found + spikesOfBlock<T>(samples, count, first, end) : found;
}

/**
 * Counts, among `count` finite samples, the spikes that show in the steps to those from `first` up to `end`. The calls for
 * one array must follow each other from `first` = 1 on, and all but the last must take whole blocks.
 */
export function countSpikes(samples: usize, count: i32, wide: bool, first: i32, end: i32): i32 {
  if (first === 1) spikeEnd = 0;
  return wide ? countAs<f64>(samples, count, first, end) : countAs<f32>(samples, count, first, end);
}
