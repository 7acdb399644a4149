import { deflateSync, inflateSync, crc32 as zlibCrc32 } from "node:zlib";
import { noiseCounts, seededRandom } from "@seisq/test-support";
import { uncompressSync } from "lz4-napi";
import { describe, expect, test } from "vitest";
import { allocate, withArena } from "../arena.js";
import { BLOSC_BLOCK_OVERHEAD, crc32, deflateShuffled, joinedCrc32, BloscPacker, unpackBloscBlock } from "./index.js";
import { libraryCompress } from "./lz4-library.js";

const packBloscBlock = (samples, streamCount, target, encoder) =>
  BloscPacker.over(samples.byteLength, encoder, (packer) => packer.pack(samples, streamCount, target, 0));

const bytesOf = (array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength);

function plainShuffle(bytes, width) {
  const count = bytes.length / width;
  const planes = Buffer.alloc(bytes.length);
  for (let at = 0; at < bytes.length; at++) planes[(at % width) * count + Math.floor(at / width)] = bytes[at];
  return planes;
}

/** What lz4-napi makes of a raw block. Undefined if that is invalid or does not hold exactly `size` bytes. */
function libraryExpand(block, size) {
  try {
    const plain = uncompressSync(Buffer.concat([Buffer.from(Uint32Array.of(size).buffer), block]));
    return plain.length === size ? plain : undefined;
  } catch {
    return undefined;
  }
}

/** Walks an LZ4 block, and returns where its last match starts and ends in the plain bytes. */
function lastMatch(block) {
  const bytes = block.values();
  const lengthFrom = (short) => {
    let length = short;
    let more = short === 15 ? 255 : 0;
    while (more === 255) {
      more = bytes.next().value;
      length += more;
    }
    return length;
  };
  const match = { start: 0, end: 0 };
  for (const token of bytes) {
    const literals = lengthFrom(token >> 4);
    for (let skipped = 0; skipped < literals; skipped++) bytes.next();
    if (bytes.next().done) break;
    bytes.next(); // The distance's second byte.
    match.start = match.end + literals;
    match.end = match.start + lengthFrom(token & 15) + 4;
  }
  return match;
}

function streamsOf(block) {
  const streams = [];
  for (let at = 0; at < block.length;) streams.push(block.subarray(at + 4, (at += 4 + block.readInt32LE(at))));
  return streams;
}

/** Stretches of noise, runs, few symbols and copies from near and far. */
function patchwork(random, length) {
  const below = (limit) => Math.floor(random() * limit);
  const bytes = new Uint8Array(length);
  const scale = [6, 40, 600, 20_000][below(4)];
  for (let at = 0; at < length;) {
    const [kind, value] = [below(4), below(256)];
    const distance = [1 + below(20), 1 + below(at), 65_535, 65_536][below(4)];
    for (const end = Math.min(length, at + 1 + below(scale)); at < end; at++)
      bytes[at] = kind === 0 ? below(256) : kind === 1 ? value : kind === 2 ? below(2) : (bytes[at - distance] ?? 0);
  }
  return bytes;
}

function withPlanes(planes, width) {
  const count = planes.length / width;
  const { buffer } = planes.map((_, at) => planes[(at % width) * count + Math.floor(at / width)]);
  return width === 4 ? new Float32Array(buffer) : new Float64Array(buffer);
}

describe.each(["kernel", "library"] as const)("blocks packed by the %s", (encoder) => {
  test("hold the plain shuffle as lz4-napi reads them, keep to their room, and unpack", async () => {
    const random = seededRandom(1);
    const pick = (list) => list[Math.floor(random() * list.length)];
    let packedStreams = 0;
    for (let round = 0; round < (encoder === "kernel" ? 500 : 60); round++) {
      const width = pick([4, 8]);
      const count = round % 50 === 0 ? 70_001 : 1 + Math.floor(random() * pick([40, 300, 6000]));
      const planes = patchwork(random, count * width);
      if (round % 3 === 0) for (let at = 0; at < count; at++) planes[at] = random() * 256;
      const samples = withPlanes(planes, width);
      const check = () => {
        const room = allocate(Uint8Array, planes.length + BLOSC_BLOCK_OVERHEAD + 67).fill(0xa5);
        const size = packBloscBlock(samples, pick([1, width]), room.subarray(3, -64), encoder);
        expect([...room.subarray(0, 3), ...room.subarray(-64)].every((byte) => byte === 0xa5)).toBe(true);

        const streams = streamsOf(bytesOf(room.subarray(3, 3 + size)));
        const each = planes.length / streams.length;
        const expanded = streams.map((stream) => (stream.length === each ? stream : libraryExpand(stream, each)));
        expect(Buffer.concat(expanded).equals(plainShuffle(bytesOf(samples), width)), `round ${round}`).toBe(true);
        for (const { start, end } of streams.filter(({ length }) => length < each).map(lastMatch)) {
          expect(start <= each - 12 && end <= each - 5, `the end of round ${round}`).toBe(true);
          packedStreams++;
        }

        const back = allocate(Uint8Array, planes.length);
        expect(unpackBloscBlock(streams, { codec: "lz4", shuffled: true, width }, back)).toBe(true);
        expect(bytesOf(samples).equals(back)).toBe(true);
      };
      await (round % 2 ? withArena(check) : check());
    }
    expect(packedStreams).toBeGreaterThan(100);
  });

  test("depend on nothing but their samples", async () => {
    const samples = noiseCounts(5000, 3, 6).fill(0, 4900);
    const packed = (filler) =>
      withArena(() => {
        allocate(Uint8Array, 1000 * filler);
        const room = allocate(Uint8Array, 30_000);
        packBloscBlock(new Float32Array(7000).fill(filler / 7), 4, room, encoder);
        return bytesOf(room).toString("hex", 0, packBloscBlock(samples, 4, room, encoder));
      });
    expect(await packed(3)).toBe(await packed(0));
  });
});

test("a plane of one value, with any byte changed, unpacks as lz4-napi alone has it", () => {
  const size = 4000;
  const block = libraryCompress(new Uint8Array(size).fill(0x44));
  for (let at = -1; at < block.length; at++) {
    const changed = Uint8Array.from(block, (byte, index) => (index === at ? byte ^ 1 : byte));
    const target = Buffer.alloc(size);
    const valid = unpackBloscBlock([changed], { codec: "lz4", shuffled: false, width: 4 }, target);
    expect(valid ? target : undefined).toEqual(libraryExpand(changed, size));
  }
});

test("any plane, with bytes changed or cut off, unpacks as lz4-napi has it", () => {
  const random = seededRandom(5);
  const below = (limit) => Math.floor(random() * limit);
  const counts = { valid: 0, invalid: 0 };
  for (let round = 0; round < 2000; round++) {
    const size = 4 * (10 + below(300));
    const whole = Buffer.from(libraryCompress(patchwork(random, size)));
    const block = whole.subarray(0, round % 5 === 0 ? below(whole.length) : undefined);
    for (let hits = round % 3; hits > 0; hits--) block[below(block.length)] = below(256);
    // A stream of the plain size is not compressed.
    if (block.length === size || block.length === 0) continue;
    const target = Buffer.alloc(size);
    const valid = unpackBloscBlock([block], { codec: "lz4", shuffled: false, width: 4 }, target);
    expect(valid ? target : undefined, `round ${round}`).toEqual(libraryExpand(block, size));
    counts[valid ? "valid" : "invalid"]++;
  }
  expect(Math.min(counts.valid, counts.invalid)).toBeGreaterThan(300);
});

describe("BloscLZ", () => {
  const expand = (tokens, size) => {
    const target = new Uint8Array(size);
    const coding = { codec: "blosclz", shuffled: false, width: 4 } as const;
    return unpackBloscBlock([Uint8Array.from(tokens)], coding, target) ? [...target] : undefined;
  };

  test("copies literals, and matches that overlap themselves", () => {
    expect(expand([0x22, 1, 2, 3, 0xe0, 0, 2], 12)).toEqual([1, 2, 3, 1, 2, 3, 1, 2, 3, 1, 2, 3]);
  });

  test("follows long lengths and far distances", () => {
    const run = [0xe0, ...Array(35).fill(255), 61, 0];
    const far = [0x5f, 255, 0x03, 0x28];
    expect(expand([4, 1, 2, 3, 4, 9, ...run, ...far], 9004)).toEqual([1, 2, 3, 4, ...Array(8996).fill(9), 1, 2, 3, 4]);
  });

  test.each([
    ["a match from before the start", [0, 1, 0xa0, 1]],
    ["too much output", [0, 1, 0xc0, 0]],
    ["too little output", [0, 1, 0x80, 0]],
    ["literals past the input", [7, 1, 2]],
    ["a cut match", [0, 1, 0xa0]],
  ])("refuses %s", (_, tokens) => expect(expand(tokens, 8)).toBeUndefined());
});

test("crc32 equals zlib's at any length, alignment and starting value", () =>
  withArena(() => {
    const random = seededRandom(2);
    const bytes = allocate(Uint8Array, 200_000);
    for (let at = 0; at < bytes.length; at++) bytes[at] = random() * 256;
    const lengths = Array.from({ length: 200 }, () => 1 + Math.floor(random() * 199_000));
    for (const length of [32_767, 32_768, 2 * 16_384 + 4800, 2 * 16_384 + 4832, ...lengths]) {
      const part = bytes.subarray(length % 19).subarray(0, length);
      const value = length % 3 ? Math.floor(random() * 2 ** 32) : undefined;
      expect(crc32(part, value)).toBe(zlibCrc32(part, value));
    }
    expect(crc32(new Uint8Array(0), 7)).toBe(7);
  }));

describe("deflate", () => {
  /** zlib also checks that the codes are complete, and the stream's checksum. */
  const inflatesTo = (samples, planes) => inflateSync(deflateShuffled(samples)).equals(planes);

  test("zlib inflates any planes to the plain shuffle", () => {
    const random = seededRandom(7);
    const pick = (list) => list[Math.floor(random() * list.length)];
    for (let round = 0; round < 600; round++) {
      const width = pick([4, 8]);
      const count = round % 50 === 0 ? 70_001 : 1 + Math.floor(random() * pick([3, 40, 300, 6000]));
      const planes = patchwork(random, count * width);
      expect(inflatesTo(withPlanes(planes, width), planes), `round ${round}`).toBe(true);
    }
  });

  test("a plane whose Huffman tree would be too deep keeps to deflate's longest code", () => {
    // Counts that grow like the Fibonacci numbers give each value a level of its own.
    const plane = [];
    for (let [value, count, next] = [0, 1, 2]; value < 22; [value, count, next] = [value + 1, next, count + next])
      plane.push(...Array(count).fill(value));
    const scattered = plane.map((_, index) => plane[(index * 7919) % plane.length]);
    const planes = Uint8Array.from([...scattered, ...scattered, ...scattered, ...scattered]);
    expect(inflatesTo(withPlanes(planes, 4), planes)).toBe(true);
  });

  test.each([
    ["bytes of 255", () => 255],
    ["noise", (random) => random() * 256],
  ])("the most samples at once are taken, as %s", (_, byteOf) => {
    const random = seededRandom(8);
    const planes = new Uint8Array(8 * 2 ** 20).map(() => byteOf(random));
    expect(inflatesTo(withPlanes(planes, 8), planes)).toBe(true);
    expect(() => deflateShuffled(new Float32Array(2 ** 20 + 1))).toThrow(RangeError);
  });

  test("counts become no larger than at zlib's lowest level", () => {
    const samples = noiseCounts(65_536, 1);
    const byZlib = deflateSync(plainShuffle(bytesOf(samples), 4), { level: 1 });
    expect(deflateShuffled(samples).length).toBeLessThanOrEqual(byZlib.length);
  });
});

test.each([0, 1, 255, 4096, 1_000_003])(
  "the CRC of two messages is joined as zlib has it, with %i bytes in the second",
  (size) => {
    const whole = patchwork(seededRandom(size), 77 + size);
    const second = size > 0 ? zlibCrc32(whole.subarray(77)) : 0;
    expect(joinedCrc32(zlibCrc32(whole.subarray(0, 77)), second, size)).toBe(zlibCrc32(whole));
  },
);
