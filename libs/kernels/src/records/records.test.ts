import { seededRandom } from "@seisq/test-support";
import { expect, test } from "vitest";
import { allocate, withArena } from "../arena.js";
import { fitsInt32, miniseedCrc, PayloadDecoder, RecordScanner, Steim2Encoder } from "./index.js";

const [STEIM1, STEIM2] = [10, 11];

/** The number and width of the differences in a word, by SEED 2.4, appendix B. */
function layoutOf(encoding, code, top) {
  if (code < 2) return [4 * code, 8];
  if (encoding === STEIM1) return code === 2 ? [2, 16] : [1, 32];
  return code === 2 ? [top, [0, 30, 15, 10][top]] : [[5, 6, 7, 0][top], [6, 5, 4, 0][top]];
}

/** All the samples in big-endian Steim frames. */
function plainSteim(frames, encoding) {
  const differences = [];
  for (let at = 12; at < frames.length; at += 4) {
    const word = frames.readInt32BE(at);
    const code = at % 64 === 0 ? 0 : (frames.readInt32BE(at - (at % 64)) >>> (30 - (at % 64) / 2)) & 3;
    const [fields, bits] = layoutOf(encoding, code, word >>> 30);
    for (let field = fields; field > 0; field--) differences.push((word << (32 - field * bits)) >> (32 - bits));
  }
  let sum = frames.readInt32BE(4);
  return differences.map((difference, index) => (index === 0 ? sum : (sum = (sum + difference) | 0)));
}

const randomBytes = (random, length) => Buffer.from(Array.from({ length }, () => Math.floor(random() * 256)));

test.each([STEIM1, STEIM2])("random frames of encoding %i decode as the plain reference does", async (encoding) => {
  const random = seededRandom(encoding);
  for (let round = 0; round < 300; round++) {
    const frames = randomBytes(random, 64 * (1 + (round % 9)));
    const small = round % 2 === 0;
    if (small) {
      frames.writeInt32BE(round, 4);
      for (let at = 0; at < frames.length; at += 64)
        frames.writeUInt32BE(encoding === STEIM1 ? 0x19999999 : 0x1f7df7df, at);
    }
    const all = plainSteim(frames, encoding);
    const expected = all.slice(0, 1 + Math.floor(random() * all.length));
    frames.writeInt32BE(expected.at(-1), 8);
    await withArena(() => {
      const target = allocate(small ? Float32Array : Float64Array, 1000).fill(0.5);
      const decode = (count) =>
        PayloadDecoder.over(frames, 1000, (decoder) => {
          decoder.add(0, frames.length, count, encoding, false);
          decoder.decodeInto(target, 1);
          return decoder.fault;
        });
      expect(decode(expected.length)).toBeUndefined();
      expect([...target.subarray(0, expected.length + 2)]).toEqual([0.5, ...expected, 0.5]);
      expect(decode(all.length + 1)).toBe("too-few-samples");
      frames[11] ^= 1;
      expect(decode(expected.length)).toBe("wrong-last-sample");
    });
  }
});

test("the plain reference reads Steim-2 frames back, with differences at the edge of every width", () => {
  const random = seededRandom(1);
  const edges = [4, 5, 6, 8, 10, 15, 30].map((bits) => 2 ** (bits - 1));
  let [edge, value] = [8, 0];
  const samples = Float64Array.from({ length: 70_000 }, () => {
    if (random() < 0.1) edge = edges[Math.floor(random() * edges.length)];
    const beyond = random() < 0.05 ? 1 : 0;
    return (value += value > 0 ? -edge - beyond : edge - 1 + beyond);
  });
  const found = [];
  Steim2Encoder.over(samples, 7, (encoder) => {
    while (found.length < samples.length) {
      const { count, frames } = encoder.pack(found.length);
      const values = plainSteim(Buffer.from(frames), STEIM2);
      expect([values.length, values.at(-1)]).toEqual([count, Buffer.from(frames).readInt32BE(8)]);
      found.push(...values);
    }
  });
  expect(found.join()).toBe(samples.join());
});

test.each([Float32Array, Float64Array])("fitsInt32 finds one misfit at any position", (Kind) => {
  expect(fitsInt32(new Kind(11).fill(-(2 ** 31)))).toBe(true);
  for (const misfit of [0.5, NaN, Infinity, 2 ** 31, -(2 ** 32)])
    for (let at = 0; at < 11; at++) expect(fitsInt32(new Kind(11).fill(misfit, at, at + 1))).toBe(false);
});

function plainCrc32c(bytes) {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  return ~crc >>> 0;
}

test("a record's CRC is the CRC-32C of it with that field cleared", () => {
  expect(plainCrc32c(Buffer.from("123456789"))).toBe(0xe3069283);
  const bytes = randomBytes(seededRandom(2), 200);
  for (let start = 0; start <= 168; start++) {
    const record = bytes.subarray(start);
    expect(miniseedCrc(record)).toBe(plainCrc32c(Buffer.from(record).fill(0, 28, 32)));
  }
});

function plainXxh64(bytes) {
  const [p1, p2, p3] = [0x9e3779b185ebca87n, 0xc2b2ae3d27d4eb4fn, 0x165667b19e3779f9n];
  const [p4, p5] = [0x85ebca77c2b2ae63n, 0x27d4eb2f165667c5n];
  const wrap = (value) => BigInt.asUintN(64, value);
  const turn = (value, bits) => wrap(value << bits) | (wrap(value) >> (64n - bits));
  const round = (lane, input) => wrap(turn(lane + input * p2, 31n) * p1);
  let [at, hash] = [0, p5];
  const word = () => bytes.readBigUInt64LE((at += 8) - 8);
  if (bytes.length >= 32) {
    let lanes = [p1 + p2, p2, 0n, -p1];
    while (at + 32 <= bytes.length) lanes = lanes.map((lane) => round(lane, word()));
    hash = lanes.reduce((sum, lane, index) => sum + turn(lane, [1n, 7n, 12n, 18n][index]), 0n);
    for (const lane of lanes) hash = (hash ^ round(0n, lane)) * p1 + p4;
  }
  hash += BigInt(bytes.length);
  while (at + 8 <= bytes.length) hash = turn(hash ^ round(0n, word()), 27n) * p1 + p4;
  if (at + 4 <= bytes.length) hash = turn(hash ^ (BigInt(bytes.readUInt32LE((at += 4) - 4)) * p1), 23n) * p2 + p3;
  for (const byte of bytes.subarray(at)) hash = turn(hash ^ (BigInt(byte) * p5), 11n) * p1;
  const spread = (value, bits) => wrap(value) ^ (wrap(value) >> bits);
  return spread(spread(spread(hash, 33n) * p2, 29n) * p3, 32n);
}

test("hashes are XXH64", () => {
  expect(plainXxh64(Buffer.alloc(0))).toBe(0xef46db3751d8e999n);
  // A Zstandard frame ends with the low half of this hash, so the value is from the `zstd` command.
  expect(plainXxh64(Buffer.alloc(111, "seismic")) & 0xffffffffn).toBe(0xe0a3e156n);
  const bytes = randomBytes(seededRandom(3), 140);
  const sink = { hashLow: new Uint32Array(1), hashHigh: new Uint32Array(1) };
  RecordScanner.over(bytes, (scanner) => {
    for (let start = 0; start <= bytes.length; start++) {
      scanner.hashInto(sink, 0, start, bytes.length - start);
      expect((BigInt(sink.hashHigh[0]) << 32n) | BigInt(sink.hashLow[0])).toBe(plainXxh64(bytes.subarray(start)));
    }
  });
});
