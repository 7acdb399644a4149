import {
  EventChannel,
  EventTraceData,
  FormatError,
  parseTime,
  PhaseCat,
  PZResp,
  PZResp64,
  SeisChannel,
  SeisData,
  SeisEvent,
  SeisHdr,
  SeisPha,
} from "@seisq/core";
import { isInHeap, withArena } from "@seisq/kernels";
import { noiseCounts, seededRandom } from "@seisq/test-support";
import { describe, expect, test } from "vitest";
import {
  decodeSeis,
  encodeSeis,
  readSeisHeader,
  readSeisWindow,
  seisChannelsOf,
  seisVersionOf,
  withSeisVersion,
} from "./index.js";

const file = "test.seis";
const startUs = parseTime("2024-03-01");
const ALWAYS = { startUs: -Infinity, endUs: Infinity };
const channel = (init = {}) =>
  new SeisChannel({ id: "XX.STA..HHZ", fs: 100, startUs, x: noiseCounts(1000, 1), ...init });
const written = (objects, options = {}) => Buffer.concat(encodeSeis(objects, options));
const channelsOf = (bytes, options = {}) => decodeSeis(bytes, { file, ...options }).objects.flatMap(seisChannelsOf);
const base64 = (array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength).toString("base64");
const shape = ({ id, fs, segments }) => [id, fs, segments.map(({ startUs, samples }) => [startUs, base64(samples)])];

function sourceOf(bytes) {
  const source = {
    name: file,
    size: bytes.length,
    fetched: [],
    async read(at, length) {
      source.fetched.push(length);
      return bytes.subarray(at, at + length);
    },
  };
  return source;
}

function errorOf(act) {
  try {
    act();
  } catch (error) {
    return error;
  }
}

function randomChannel(random, number) {
  const pick = (list) => list[Math.floor(random() * list.length)];
  const fs = pick([100, 128, 3, 0.1, 39.99987, 0]);
  const make = pick([
    (length) => noiseCounts(length, number),
    (length) => Float32Array.from({ length }, () => pick([random(), random(), NaN, -0])),
    (length) => Float64Array.from({ length }, random),
  ]);
  let timeUs = pick([startUs, -86_400_000_123]);
  const segments = Array.from({ length: pick([0, 1, 2, 3, 20]) }, () => {
    const samples = make(fs === 0 ? 1 : pick([1, 1, 2, 31, 500, random() < 0.1 ? 40_000 : 129]));
    const segment = { startUs: timeUs, samples };
    timeUs += (fs && samples.length * Math.round(1e6 / fs)) + pick([1, 777_777, 3_600e6, -90e6]);
    return segment;
  });
  return new SeisChannel({ id: `XX.S${number}..BHZ`, fs, segments });
}

describe("round trips", () => {
  test("any channels come back with the same bits and times, whole and by window", async () => {
    const random = seededRandom(1);
    for (let round = 0; round < 150; round++) {
      const channels = [0, 1, 2].map((index) => randomChannel(random, 3 * round + index));
      const options = { compress: round % 4 > 0, blockSamples: [undefined, 50, 128, 1000, 70_000][round % 5] };
      const check = async () => {
        const bytes = written([new SeisData(channels), channels[0]], options);
        expect(channelsOf(bytes).map(shape)).toEqual([...channels, channels[0]].map(shape));
        const header = await readSeisHeader(sourceOf(bytes));
        const parts = channels.flatMap(({ segments }) => segments.slice(-1)).map(({ startUs }) => startUs);
        const spans = parts.map((us) => ({ startUs: us + (random() - 0.7) * 5e6, endUs: us + random() * 400e6 }));
        for (const span of [ALWAYS, ...spans]) {
          const window = await readSeisWindow(sourceOf(bytes), header, span);
          expect(window.map(shape)).toEqual(channels.map((each) => shape(each.cut(span))));
        }
      };
      await (round % 3 ? withArena(check) : check());
    }
  });

  test("a last sample keeps its time when it lies just where SeisIO's rounded interval puts it", () => {
    const segments = [
      { startUs, samples: noiseCounts(100_000, 1) },
      { startUs: startUs + 100_000 * 7812, samples: Float32Array.of(5) },
    ];
    const [read] = channelsOf(written([new SeisChannel({ fs: 128, segments })]));
    expect(read.segments.map((segment) => segment.startUs)).toEqual([startUs, startUs + 781_200_000]);
  });

  test("Float32 segments beside Float64 ones are widened", () => {
    const segments = [
      { startUs, samples: noiseCounts(300, 1) },
      { startUs: startUs + 9e6, samples: Float64Array.of(2 ** 24 + 1, 0.1) },
    ];
    for (const compress of [false, true]) {
      const [read] = channelsOf(written([new SeisData([new SeisChannel({ fs: 100, segments })])], { compress }));
      expect(read.x).toEqual(Float64Array.of(...segments[0].samples, 2 ** 24 + 1, 0.1));
    }
  });

  test("an event keeps its header, phases and waveforms", () => {
    const pha = new PhaseCat([["P", new SeisPha({ tt: 12.5, pol: "↓" })]]);
    const event = new SeisEvent({
      hdr: new SeisHdr({ id: "e1", ot: startUs + 1, misc: new Map([["felt", 12n]]), notes: ["é"] }),
      data: new EventTraceData([new EventChannel({ ...channel(), az: 10, baz: 190, dist: 2.5, pha })]),
    });
    expect(decodeSeis(written([event], { compress: true }), { file }).objects).toEqual([event]);
  });

  test("what the format cannot hold is refused by channel and field", () => {
    const write = (init) => () => written([new SeisData([channel(init)])]);
    expect(write({ misc: new Map([["on", true]]) })).toThrow(/XX\.STA\.\.HHZ, misc: "on".*no booleans/);
    expect(write({ name: "é".repeat(40_000) })).toThrow(/name.*80000 bytes/);
    expect(write({ startUs: 0.5 })).toThrow(/times.*whole microseconds/);
    expect(() => encodeSeis([])).toThrow(/at least one object/);
  });
});

describe("a day", () => {
  const hour = noiseCounts(360_000, 2);
  const x = new Float32Array(24 * hour.length);
  for (let index = 0; index < 24; index++) x.set(hour, index * hour.length);
  const day = channel({ x });

  test.each([true, false])("gives ten seconds for under 200 kB in a few reads (compress: %s)", async (compress) => {
    const source = sourceOf(written([new SeisData([day])], { compress }));
    const span = { startUs: startUs + 32_763e6, endUs: startUs + 32_773e6 }; // It lies across two blocks.
    const [window] = await readSeisWindow(source, await readSeisHeader(source), span);
    expect(window.segments).toEqual([{ startUs: span.startUs, samples: x.slice(3_276_300, 3_277_300) }]);
    expect(source.fetched.length).toBeLessThanOrEqual(3);
    expect(source.fetched.reduce((sum, length) => sum + length)).toBeLessThan(200_000);
  });

  test("is compressed within the arena", () =>
    withArena(() => {
      const outside = encodeSeis([new SeisData([day])], { compress: true }).filter((part) => !isInHeap(part));
      expect(Buffer.concat(outside).length).toBeLessThan(1000);
    }));
});

describe("versions", () => {
  const bytes = written([new SeisData([channel()])]);

  test.each([0.51, 0.52, 0.53])("%d is read", (version) => {
    const older = withSeisVersion(bytes, version);
    expect([seisVersionOf(older), channelsOf(older)]).toEqual([version, [channel()]]);
  });

  test.each([
    [PZResp, 4],
    [PZResp64, 8],
  ])("0.50 has one float in place of a0 and f0", (Resp, width) => {
    const a0 = new (width === 4 ? Float32Array : Float64Array)([1234.5]);
    const current = written([new SeisData([channel({ resp: new Resp({ a0: a0[0], f0: 7, p: [[-1, 2]] }) })])]);
    const at = current.indexOf(Buffer.from(a0.buffer));
    const old = withSeisVersion(Buffer.concat([current.subarray(0, at), current.subarray(at + width)]), 0.5);
    const [read] = channelsOf(old, { report: () => {} }); // The index has moved.
    expect(read).toEqual(channel({ resp: new Resp({ p: [[-1, 2]] }) }));
  });

  test.each([0.4, 0.55])("%d is refused", (version) => {
    expect(errorOf(() => channelsOf(withSeisVersion(bytes, version)))).toMatchObject({
      code: "unsupported",
      place: { file, byteOffset: 6 },
    });
  });
});

describe.each([false, true])("damage (compress: %s)", (compress) => {
  const misc = new Map<string, unknown>([
    ["list", ["a", "b"]],
    ["matrix", { code: 0xb2, dims: [1, 2], value: [1, 2] }],
  ]);
  const small = channel({ x: noiseCounts(300, 1), misc, notes: ["note"] });
  const bytes = written([new SeisData([small]), new SeisHdr()], { compress, blockSamples: 128 });

  async function expectTyped(damaged) {
    const errors = [errorOf(() => channelsOf(damaged)), errorOf(() => channelsOf(damaged, { report: () => {} }))];
    const source = sourceOf(damaged);
    await readSeisHeader(source)
      .then((header) => readSeisWindow(source, header, ALWAYS))
      .catch((error) => errors.push(error));
    const untyped = (error) => !(error instanceof FormatError && /^test\.seis, byte \d+: \S/.test(error.message));
    expect(errors.filter((error) => error && untyped(error))).toEqual([]);
    return errors[0];
  }

  test("a cut at any byte is an error that names the place", async () => {
    for (let length = 0; length < bytes.length; length++)
      expect(await expectTyped(bytes.subarray(0, length))).toBeDefined();
  });

  test("a changed byte or a huge count anywhere gives a result or a typed error", async () => {
    const random = seededRandom(2);
    for (let at = 0; at + 8 <= bytes.length; at++) {
      const [flipped, huge] = [Buffer.from(bytes), Buffer.from(bytes)];
      flipped[at] ^= 1 << Math.floor(random() * 8);
      huge.writeBigInt64LE([2n ** 31n - 1n, 2n ** 40n, -1n][at % 3], at);
      await expectTyped(flipped);
      await expectTyped(huge);
    }
  });

  test("with a report, a cut file keeps the samples before the cut and counts the rest", () => {
    const whole = written([new SeisData([channel()])], { compress, blockSamples: 128 });
    const findings = [];
    const [read] = channelsOf(whole.subarray(0, -700), { report: (finding) => findings.push(finding) });
    expect(read.sampleCount).toBeGreaterThan(500);
    expect(read.x).toEqual(channel().x.subarray(0, read.sampleCount));
    expect(findings).toMatchObject([{ kind: "damaged", id: "XX.STA..HHZ", count: 1000 - read.sampleCount }]);
  });
});

describe("damage to a frame", () => {
  async function compressed() {
    const bytes = written([new SeisData([channel()])], { compress: true, blockSamples: 200 });
    const [{ byteOffset }] = (await readSeisHeader(sourceOf(bytes))).channels;
    return { bytes, frame: bytes.subarray(byteOffset), byteOffset };
  }

  test("a bad block becomes a reported gap, and later samples keep their times", async () => {
    const { bytes, frame } = await compressed();
    frame.writeInt32LE(-1, frame.readInt32LE(16 + 4));
    const findings = [];
    const [read] = channelsOf(bytes, { report: (finding) => findings.push(finding) });
    expect(read.segments).toEqual([
      { startUs, samples: channel().x.subarray(0, 200) },
      { startUs: startUs + 4e6, samples: channel().x.subarray(400) },
    ]);
    expect(findings).toMatchObject([{ kind: "damaged", count: 200, message: expect.stringContaining("block 2") }]);
  });

  test("a size that its bytes cannot hold is refused at that field", async () => {
    const { bytes, frame, byteOffset } = await compressed();
    frame.writeInt32LE(2 ** 30, 4);
    expect(errorOf(() => channelsOf(bytes))).toMatchObject({
      code: "malformed",
      place: { byteOffset: byteOffset + 4 },
    });
  });

  test("expansion has a limit", async () => {
    const { bytes } = await compressed();
    expect(errorOf(() => channelsOf(bytes, { maxExpandedBytes: 3999 }))).toMatchObject({ code: "limit" });
  });
});
