// Converts between samples and coarse nodes, one for each STEP samples, with a spline that spans ORDER nodes. Nodes are
// f64. `weights` holds the spline at every sample of its span, in the samples' precision: f64 if `wide`, otherwise f32.

const STEP = 16;
const ORDER = 8;

function weighed<T>(samples: usize, weights: usize, level: v128): v128 {
  return v128.mul<T>(v128.sub<T>(v128.load(samples), level), v128.load(weights));
}

function coarsenAs<T>(nodes: usize, count: usize, samples: usize, weights: usize): void {
  const span: usize = STEP * ORDER * sizeof<T>();
  for (const end = nodes + 8 * count; nodes < end; nodes += 8, samples += STEP * sizeof<T>()) {
    // The middle sample is subtracted and later added back, so that an offset does not reduce precision.
    const level = v128.load_splat<T>(samples + span / 2);
    let sums = f64x2.splat(0);
    for (let at: usize = 0; at < span; at += 64) {
      const from = samples + at;
      const by = weights + at;
      const early = v128.add<T>(weighed<T>(from, by, level), weighed<T>(from + 16, by + 16, level));
      const late = v128.add<T>(weighed<T>(from + 32, by + 32, level), weighed<T>(from + 48, by + 48, level));
      sums = v128.add<T>(sums, v128.add<T>(early, late));
    }
    if (sizeof<T>() === 4) sums = f64x2.promote_low_f32x4(f32x4.add(sums, v128.shuffle<f64>(sums, sums, 1, 1)));
    const sum = f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
    store<f64>(nodes, <f64>load<T>(samples + span / 2) + sum / STEP);
  }
}

/** Node m becomes the weighted mean of the span that begins at sample STEP * m. */
export function coarsen(wide: bool, nodes: usize, count: usize, samples: usize, weights: usize): void {
  if (wide) coarsenAs<f64>(nodes, count, samples, weights);
  else coarsenAs<f32>(nodes, count, samples, weights);
}

function refineAs<T>(samples: usize, count: usize, nodes: usize, weights: usize): void {
  const cell: usize = STEP * sizeof<T>();
  for (const end = nodes + 8 * count; nodes < end; nodes += 8, samples += cell) {
    for (let at: usize = 0; at < cell; at += 64) {
      let a = f64x2.splat(0);
      let b = a;
      let c = a;
      let d = a;
      for (let node = nodes + 8 * ORDER, by = weights + at; node > nodes; by += cell) {
        const value = v128.splat<T>(<T>load<f64>((node -= 8)));
        a = v128.add<T>(a, v128.mul<T>(value, v128.load(by)));
        b = v128.add<T>(b, v128.mul<T>(value, v128.load(by, 16)));
        c = v128.add<T>(c, v128.mul<T>(value, v128.load(by, 32)));
        d = v128.add<T>(d, v128.mul<T>(value, v128.load(by, 48)));
      }
      const to = samples + at;
      v128.store(to, v128.add<T>(a, v128.load(to)));
      v128.store(to, v128.add<T>(b, v128.load(to, 16)), 16);
      v128.store(to, v128.add<T>(c, v128.load(to, 32)), 32);
      v128.store(to, v128.add<T>(d, v128.load(to, 48)), 48);
    }
  }
}

/** Adds to each of `count` runs of STEP samples the splines of the ORDER nodes that span it: for run m, those from m on. */
export function refine(wide: bool, samples: usize, count: usize, nodes: usize, weights: usize): void {
  if (wide) refineAs<f64>(samples, count, nodes, weights);
  else refineAs<f32>(samples, count, nodes, weights);
}
