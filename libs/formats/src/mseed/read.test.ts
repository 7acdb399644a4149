import { FormatError, joinSegments, lastSampleUs, parseTime, SeisChannel } from "@seisq/core";
import { withArena } from "@seisq/kernels";
import { noiseCounts, seededRandom } from "@seisq/test-support";
import { describe, expect, test } from "vitest";
import { decodeRecords, encodeMseed, mseedFormat, scanRecords } from "./index.js";

const file = "test.mseed";
const MIDNIGHT = parseTime("2016-12-31");
const read = (...parts) => mseedFormat.read(Buffer.concat(parts), { file });
const starts = ({ channels }) => channels[0].segments.map(({ startUs }) => startUs - MIDNIGHT);
const WRITERS = {
  1: ["setInt16", 2],
  3: ["setInt32", 4],
  4: ["setFloat32", 4],
  5: ["setFloat64", 8],
};

/** A 512-byte record of 2016-12-31, laid out by hand from the SEED manual. */
function record({ clock = [0, 0, 0], ticks = 0, values = [1, 2, 3], encoding = 3, little = false, ...more } = {}) {
  const { rate = [20, 1], measuredHz, microseconds = 0, activity = 0, correction = 0, station = "STA" } = more;
  const bytes = Buffer.alloc(512);
  const view = new DataView(bytes.buffer);
  const words = (at, ...list) => list.forEach((word, index) => view.setUint16(at + 2 * index, word, little));
  bytes.write(`000001D ${station.padEnd(5)}00BHZXX`);
  words(20, 2016, 366);
  bytes.set(clock, 24);
  words(28, ticks, values.length, ...rate);
  bytes.set([activity, 0, 0, measuredHz === undefined ? 2 : 3], 36);
  view.setInt32(40, correction, little);
  words(44, 128, 48, 1000, 56);
  bytes.set([encoding, little ? 0 : 1, 9], 52);
  words(56, 1001, measuredHz === undefined ? 0 : 64);
  view.setInt8(61, microseconds);
  if (measuredHz !== undefined) {
    words(64, 100, 0);
    view.setFloat32(68, measuredHz, little);
  }
  const [method, width] = WRITERS[encoding] ?? WRITERS[1];
  values.forEach((value, index) => view[method](128 + index * width, value, little));
  return bytes;
}

const counts = noiseCounts(6000, 1);
const encoded = (version, init = {}) => {
  const channel = new SeisChannel({ id: "XX.STA..HHZ", fs: 100, startUs: MIDNIGHT, x: counts, ...init });
  return Buffer.from(encodeMseed([channel], { version, recordLength: 512 }));
};

describe.each([false, true])("headers (little-endian: %s)", (little) => {
  // Of three records in a row, the second is listed by the kernel where it can be, and the others by the parser.
  const thrice = (fields) => read(...[0, 1, 2].map((hour) => record({ little, ...fields, clock: [hour, 0, 0] })));

  test.each([
    ["a rate", { rate: [20, 1] }, 20],
    ["a period", { rate: [-20, 1] }, 0.05],
    ["a rate and a divisor", { rate: [32_760, -819] }, 40],
    ["a period and a divisor", { rate: [-10, -6] }, 1 / 60],
    ["a period and a multiplier", { rate: [-10, 3] }, 0.3],
    ["a measured rate", { measuredHz: 20.000244140625 }, 20.000244140625],
    ["a measured rate of zero", { measuredHz: 0 }, 20],
    ["a measured rate that only rounds the nominal one", { rate: [-10, 1], measuredHz: 0.1 }, 0.1],
  ])("%s", (_, fields, fs) => {
    expect(thrice(fields).channels.map((channel) => [channel.fs, channel.sampleCount])).toEqual([[fs, 9]]);
  });

  test.each([
    ["ticks and microseconds", { ticks: 1234, microseconds: -7 }, 123_393],
    ["a correction", { correction: -1500 }, -150_000],
    ["a correction that was applied already", { correction: -1500, activity: 2 }, 0],
    ["ticks that reach a whole second", { ticks: 10_000 }, 1e6],
  ])("%s", (_, fields, us) => {
    expect(starts(thrice(fields))).toEqual([us, us + 3600e6, us + 7200e6]);
  });

  test.each([
    ["CDSN", 16, [0x2000, 0x6000, 0x9ffe, 0xe001], [1, 4, -16, 256]],
    ["SRO", 30, [0xa001, 0x0fff, 0x9003], [1, -1024, 6]],
    ["GEOSCOPE 16-bit", 14, [0x0801, 0x2801, 0x07ff], [1, 0.25, -1]],
    ["DWWSSN", 32, [5, -5], [5, -5]],
  ])("%s words", (_, encoding, values, expected) => {
    expect([...read(record({ little, encoding, values })).channels[0].x]).toEqual(expected);
  });
});

describe("time", () => {
  test("records that each start slightly late keep their own times", () => {
    const late = Array.from({ length: 10 }, (_, second) =>
      record({ clock: [0, 0, second], ticks: 100 * second, values: Array(20).fill(1) }),
    );
    expect(starts(read(...late))).toEqual(late.map((_, second) => second * 1_010_000));
  });

  test.each([2, 3])("at 128 Hz the last sample is on time (version %i)", (version) => {
    const [{ segments }] = read(encoded(version, { fs: 128, x: noiseCounts(128 * 3600 + 1, 1) })).channels;
    expect(segments.map((segment) => lastSampleUs(segment, 128))).toEqual([MIDNIGHT + 3600e6]);
  });

  test("second 60 is second 0 of the next minute, and is reported", () => {
    const result = read(record({ clock: [23, 59, 60], ticks: 5000 }));
    expect(starts(result)).toEqual([86_400.5e6]);
    expect(result.findings).toMatchObject([{ kind: "assumed", message: expect.stringContaining("second 60") }]);
  });

  test("a leap second within a record keeps every sample, and is reported", () => {
    const values = Array(60).fill(1);
    const result = read(
      record({ clock: [23, 59, 56], values }),
      record({ clock: [23, 59, 59], values, activity: 0x10 }),
    );
    expect([starts(result), result.channels[0].sampleCount]).toEqual([[86_396e6], 120]);
    expect(result.findings).toMatchObject([{ kind: "assumed", byteOffset: 512 }]);
  });

  test("a change of rate gives a channel of its own", () => {
    const { channels } = read(record(), record(), record({ rate: [100, 1] }), record());
    expect(channels.map(({ fs, sampleCount }) => [fs, sampleCount])).toEqual([
      [20, 9],
      [100, 3],
    ]);
  });
});

describe("values", () => {
  test("mixed encodings and counts above 2^24 change no value", () => {
    const parts = [
      [1, [-7, 8]],
      [4, [0.5, -1.25]],
      [3, [2 ** 24 + 1, 1 - 2 ** 31]],
      [4, [1.5]],
      [5, [0.1]],
    ];
    const { channels } = read(...parts.map(([encoding, values]) => record({ encoding, values })));
    expect([...channels[0].x]).toEqual(parts.flatMap(([, values]) => values));
  });

  test.each([2 ** 24 + 1, -(2 ** 24) - 1])("one count of %d anywhere in a Steim record gives Float64", (value) => {
    for (let at = 0; at < 15; at++) {
      const x = new Float64Array(15).fill(value - 3 * Math.sign(value)).fill(value, at, at + 1);
      expect(read(encoded(2, { x })).channels[0].x).toEqual(x);
    }
  });

  test("samples stay Float32 where that is exact", () => {
    expect(read(record({ values: [2 ** 30] }), record({ encoding: 5 })).channels[0].x).toBeInstanceOf(Float32Array);
  });

  test("text, empty and noise records are passed over and reported", () => {
    const noise = Buffer.from("000002".padEnd(512));
    const { channels, findings } = read(record({ encoding: 0 }), noise, record({ values: [] }), record());
    expect(channels[0].sampleCount).toBe(3);
    expect(findings).toMatchObject([0, 512, 1024].map((byteOffset) => ({ kind: "skipped", byteOffset })));
  });

  test("more streams than the kernel has slots for are kept apart", () => {
    const round = Array.from({ length: 700 }, (_, number) => record({ station: `S${number}`, values: [number] }));
    const { channels } = read(...round, ...round);
    expect(channels.map(({ id, x }) => [id, ...x])).toEqual(round.map((_, n) => [`XX.S${n}.00.BHZ`, n, n]));
  });
});

describe.each([2, 3])("damage in version %i", (version) => {
  const bytes = encoded(version);
  const { offset, length, sampleCount, startUs, count } = scanRecords(bytes, { file });
  const firstOf = (number) => (startUs[number] - MIDNIGHT) / 10_000;
  const withoutFourth = [
    { startUs: MIDNIGHT, samples: counts.subarray(0, firstOf(3)) },
    { startUs: startUs[4], samples: counts.subarray(firstOf(4)) },
  ];

  test.each([1, 47, 512, 1001])("%i bytes of garbage between records cost no sample", (byteLength) => {
    const { channels, findings } = read(
      bytes.subarray(0, offset[3]),
      Buffer.alloc(byteLength, 0x9c),
      bytes.subarray(offset[3]),
    );
    expect(channels[0].segments).toMatchObject([{ startUs: MIDNIGHT, samples: counts }]);
    expect(findings).toMatchObject([{ kind: "damaged", byteOffset: offset[3], byteLength }]);
  });

  test("a record that fails its integrity check is left out and listed", () => {
    const damaged = Buffer.from(bytes);
    damaged[offset[3] + 200] ^= 4;
    const { channels, findings } = read(damaged);
    expect(channels[0].segments).toMatchObject(withoutFourth);
    expect(findings).toMatchObject([
      { kind: "damaged", byteOffset: offset[3], byteLength: length[3], startUs: startUs[3], count: sampleCount[3] },
    ]);
  });

  test.each([20, 60, 256, 300])("a record cut after %i bytes does not take the next with it", (kept) => {
    const { channels, findings } = read(bytes.subarray(0, offset[3] + kept), bytes.subarray(offset[4]));
    expect(channels[0].segments).toMatchObject(withoutFourth);
    expect(findings).toMatchObject([{ kind: "damaged", byteOffset: offset[3], byteLength: kept }]);
  });

  test.each([1, 45, 52, 300])("a file that ends %i bytes into a record gives the whole ones", (kept) => {
    const cut = bytes.subarray(0, offset[3] + kept);
    const { channels, findings } = read(cut);
    expect(channels[0].segments).toMatchObject([withoutFourth[0]]);
    expect(findings).toMatchObject([{ byteOffset: offset[3], message: expect.stringContaining("incomplete") }]);
    expect(scanRecords(cut, { file, more: true })).toMatchObject({ count: 3, consumedBytes: offset[3], findings: [] });
  });

  test("selected records decode as they do in the whole", () => {
    const index = scanRecords(bytes, { file });
    const spans = [
      { startUs: -Infinity, endUs: index.startUs[3] },
      { startUs: index.startUs[4], endUs: Infinity },
    ];
    const { channels } = decodeRecords(bytes, index, { file, spans });
    expect(joinSegments(channels[0].segments, 100)).toMatchObject(withoutFourth);
  });

  test("after random damage every byte is in a record or a finding, and nothing carries over", async () => {
    const random = seededRandom(version);
    const below = (limit) => Math.floor(random() * limit);
    for (let round = 0; round < 400; round++) {
      const damaged = Buffer.from(bytes);
      for (let hit = 0; hit < 4; hit++) damaged[offset[below(count)] + below(round % 2 ? 64 : 500)] = below(256);
      const check = () => {
        const index = scanRecords(damaged, { file });
        const covered = new Uint8Array(damaged.length);
        index.offset.forEach((at, number) => covered.fill(1, at, at + index.length[number]));
        for (const { kind, byteOffset, byteLength = Infinity } of index.findings)
          if (kind !== "assumed") covered.fill(1, byteOffset, byteOffset + byteLength);
        expect(covered.indexOf(0)).toBe(-1);
        const { channels, findings } = decodeRecords(damaged, index, { file });
        const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
        const lost = findings.map(({ byteOffset }) => index.sampleCount[index.offset.indexOf(byteOffset)]);
        expect(sum(channels.map((channel) => channel.sampleCount)) + sum(lost)).toBe(sum(index.sampleCount));
        expect(index.count).toBeGreaterThanOrEqual(count - 4);
      };
      await (round % 3 ? check() : withArena(check));
    }
    expect(read(bytes).channels[0].x).toEqual(counts);
  });
});

test("a scan in chunks of any size finds the records of a whole one", () => {
  const unstated = encoded(2).subarray(0, 2048);
  for (let at = 0; at < unstated.length; at += 512) unstated.writeUInt16BE(0, at + 46);
  const bytes = Buffer.concat([
    Buffer.from("000001V 0100030".padEnd(1024)),
    encoded(2),
    Buffer.alloc(777, 0x9c),
    encoded(3),
    Buffer.from("000002".padEnd(512)),
    unstated,
    record().subarray(0, 200),
    record({ little: true }),
    record().subarray(0, 100),
  ]);
  const rows = (index, base) =>
    [...index.offset].map((at, row) => {
      const columns = ["length", "startUs", "sampleCount", "rank", "hashLow", "hashHigh", "payloadOffset", "coding"];
      return [base + at, index.streams[index.stream[row]].id, ...columns.map((name) => index[name][row])].join();
    });
  const lostBytes = ({ findings }) =>
    findings.reduce((sum, { kind, byteLength }) => sum + (kind === "damaged" ? byteLength : 0), 0);
  const whole = scanRecords(bytes, { file });
  expect(lostBytes(whole)).toBe(777 + 200 + 100);

  for (const size of [1, 7, 100, 511, 512, 513, 1000, 4096]) {
    const found = [];
    let lost = 0;
    for (let at = 0, end = size; at < bytes.length; end += size) {
      const index = scanRecords(bytes.subarray(at, end), { file, baseOffset: at, more: end < bytes.length });
      found.push(...rows(index, at));
      lost += lostBytes(index);
      at += index.consumedBytes;
    }
    expect({ size, found, lost }).toEqual({ size, found: rows(whole, 0), lost: lostBytes(whole) });
  }
});

test("a record's hash leaves out its sequence number, and nothing else", () => {
  const hashes = scanRecords(Buffer.concat([record(), record().fill("7", 0, 6), record().fill(1, 511)]), {
    file,
  }).hashLow;
  expect([hashes[1] === hashes[0], hashes[2] === hashes[0]]).toEqual([true, false]);
});

test.each([
  ["empty", Buffer.alloc(0)],
  ["foreign", Buffer.alloc(3000, "text ")],
  ["cut in its only record", record().subarray(0, 300)],
])("a file that is %s is an error", (_, bytes) => {
  expect(() => read(bytes)).toThrow(FormatError);
});
