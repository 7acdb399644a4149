import { allocate, withArena } from "@seisq/kernels";
import { noiseCounts, seededRandom } from "@seisq/test-support";
import fc from "fast-check";
import { crc32 } from "node:zlib";
import { expect, test } from "vitest";
import { encodeFrame } from "./blosc-write.js";

const BLOCK_SAMPLES = 512;

test("a frame that takes its samples' place equals one that does not, however well each block compresses", async () => {
  let inPlace = 0;
  const check = (kinds, Kind, seed) => {
    const random = seededRandom(seed);
    const whole = allocate(Kind, kinds.length * BLOCK_SAMPLES).fill(7);
    const samples = whole.subarray(1, -1);
    const bytes = new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength);
    samples.set(noiseCounts(samples.length, seed));
    for (let at = 0; at < bytes.length; at++) {
      const kind = kinds[Math.floor(at / BLOCK_SAMPLES / Kind.BYTES_PER_ELEMENT)];
      if (kind !== "counts") bytes[at] = kind === "zeros" ? 0 : random() * 256;
    }
    const given = { arrays: [samples], count: samples.length, width: Kind.BYTES_PER_ELEMENT };
    const options = { blockSamples: BLOCK_SAMPLES, encoder: "kernel" } as const;
    const expected = Buffer.concat(encodeFrame(given, options));
    const checksums = new Map();
    const parts = encodeFrame(given, { ...options, reuse: true, checksums });
    const numbered = [...checksums].map(([part, checksum]) => [parts.indexOf(part), checksum]);
    expect(numbered).toEqual(parts.map((part, index) => [index, crc32(part)]).slice(1));
    expect(Buffer.concat(parts).equals(expected)).toBe(true);
    expect([whole[0], whole.at(-1)]).toEqual([7, 7]);
    if (parts.length > 1) inPlace++;
  };
  const kinds = fc.array(fc.constantFrom("zeros", "counts", "random", "random", "random", "random"), {
    minLength: 1,
    maxLength: 120,
    size: "max",
  });
  await fc.assert(
    fc.asyncProperty(kinds, fc.constantFrom(Float32Array, Float64Array), fc.nat(), (...given) =>
      withArena(() => check(...given)),
    ),
    { seed: 1, numRuns: 60 },
  );
  expect(inPlace).toBeGreaterThan(20);
});
