import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SeisChannel } from "@seisq/core";
import { FILTER_DESIGNS, FILTER_TYPES, filterChannel } from "@seisq/dsp";
import { noiseCounts, noPython, python, tempFolder } from "@seisq/test-support";
import { expect, test } from "vitest";

const LENGTH = 300_000;
const RIPPLES = { passRipple: 1, stopRipple: 60 };
const CASES = [
  ...FILTER_DESIGNS.flatMap((design) =>
    FILTER_TYPES.flatMap((type) => [
      { design, type, poles: 5, low: 1, high: 15, zeroPhase: true },
      { design, type, poles: 4, low: 0.05, high: 0.2, zeroPhase: type !== "bandpass" },
    ]),
  ),
  ...[
    { low: 0.01, high: 0.1, poles: 4 },
    { low: 0.001, high: 0.01, poles: 4 },
    { low: 0.002, high: 45, poles: 10 },
    { low: 1, high: 1.02, poles: 8 },
    { low: 0.001, high: 1, poles: 4, type: "highpass" },
    { low: 1, high: 15, poles: 20 },
    { low: 1, high: 15, poles: 1 },
  ].map((options) => ({ design: "butterworth", type: "bandpass", zeroPhase: true, ...options })),
];

test.skipIf(noPython())(
  "long Float32 counts with a large offset are filtered as SciPy does it in Float64",
  async () => {
    const folder = tempFolder();
    const x = noiseCounts(LENGTH, 11).map((value, at) => value + 1e6 + Math.round(at / 100));
    writeFileSync(join(folder, "in"), x);
    await python(
      `
    import numpy as np
    from scipy import signal
    x = np.fromfile(args["folder"] + "/in", "<f4").astype(float)
    for at, c in enumerate(args["cases"]):
        corners = {"lowpass": c["high"], "highpass": c["low"]}.get(c["type"], [c["low"], c["high"]])
        design = {"butterworth": "butter", "chebyshev1": "cheby1", "chebyshev2": "cheby2", "elliptic": "ellip"}[c["design"]]
        sos = signal.iirfilter(c["poles"], corners, args["passRipple"], args["stopRipple"], c["type"], ftype=design, output="sos", fs=100)
        y = signal.sosfiltfilt(sos, x) if c["zeroPhase"] else signal.sosfilt(sos, x, zi=signal.sosfilt_zi(sos) * x[0])[0]
        y.astype("<f4").tofile(f"{args['folder']}/{at}")
    `,
      { folder, cases: CASES, ...RIPPLES },
    );
    for (const [at, options] of CASES.entries()) {
      const expected = new Float32Array(new Uint8Array(readFileSync(join(folder, String(at)))).buffer);
      const actual = filterChannel(new SeisChannel({ fs: 100, x }), { ...options, ...RIPPLES }).x;
      const peak = expected.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
      const error = expected.reduce((most, value, index) => Math.max(most, Math.abs(value - actual[index])), 0);
      expect.soft(error / peak, JSON.stringify(options)).toBeLessThan(1e-5);
    }
  },
);
