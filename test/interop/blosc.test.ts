import { createHash } from "node:crypto";
import { SeisChannel, SeisData } from "@seisq/core";
import { encodeSeis, readSeisHeader } from "@seisq/formats";
import { noiseCounts, noPython, python, seededRandom } from "@seisq/test-support";
import { expect, test } from "vitest";

async function frameOf(samples, blockSamples) {
  const channel = new SeisChannel({ fs: 100, segments: [{ startUs: 0, samples }] });
  const bytes = Buffer.concat(encodeSeis([new SeisData([channel])], { compress: true, blockSamples }));
  const source = { name: "test", size: bytes.length, read: async (at, length) => bytes.subarray(at, at + length) };
  const [{ byteOffset, byteLength }] = (await readSeisHeader(source)).channels;
  return bytes.toString("base64", byteOffset, byteOffset + byteLength);
}

test.skipIf(noPython())("python-blosc decompresses every kind of frame that is written", async () => {
  const random = seededRandom(1);
  const kinds = [
    (length) => noiseCounts(length, 1, 8),
    (length) => noiseCounts(length, 2).map((value) => value / 7),
    (length) => noiseCounts(length, 3).fill(0, length / 4, length / 2),
    (length) => new Float32Array(length),
    (length) => new Float32Array(Uint32Array.from({ length }, () => random() * 2 ** 32).buffer),
    (length) => Float64Array.from(noiseCounts(length, 4)),
    (length) => Float64Array.from({ length }, random),
  ];
  const sizes = [[1], [31], [32], [127], [128], [5000], [32_768], [70_001], [40_000, 100], [140_000, 131_072]];
  const cases = kinds.flatMap((make) => sizes.map(([length, blockSamples]) => [make(length), blockSamples]));
  const found = await python(
    `
    import base64, blosc, hashlib
    print(json.dumps([hashlib.sha256(blosc.decompress(base64.b64decode(frame))).hexdigest() for frame in args]))
    `,
    await Promise.all(cases.map(([samples, blockSamples]) => frameOf(samples, blockSamples))),
  );
  expect(found).toEqual(cases.map(([samples]) => createHash("sha256").update(samples).digest("hex")));
});
