// Julia's hash of a string, up to Julia 1.12: the second half of MurmurHash3_x64_128, plus a constant.

const SEED = 0x56419c81n;
const ADDEND = 0x71e729fd56419c81n;
const C1 = 0x87c37b91114253d5n;
const C2 = 0x4cf5ad432745937fn;

const word = (value: bigint): bigint => BigInt.asUintN(64, value);
const rotate = (value: bigint, bits: bigint): bigint => word(value << bits) | (value >> (64n - bits));
const scrambleFirst = (key: bigint): bigint => word(rotate(word(key * C1), 31n) * C2);
const scrambleSecond = (key: bigint): bigint => word(rotate(word(key * C2), 33n) * C1);
const fold = (value: bigint): bigint => value ^ (value >> 33n);
const mix = (value: bigint): bigint => fold(word(fold(word(fold(value) * 0xff51afd7ed558ccdn)) * 0xc4ceb9fe1a85ec53n));

/** Consecutive files are mostly of one channel. */
let latest = { id: "", hash: hashOf("") };

/** SeisIO's 64-bit hash of a channel id, as the index of a native file has it. */
export function seisIdHash(id: string): bigint {
  if (id !== latest.id) latest = { id, hash: hashOf(id) };
  return latest.hash;
}

function hashOf(id: string): bigint {
  const length = Buffer.byteLength(id);
  const padded = Buffer.alloc(length - (length % 16) + 16);
  padded.write(id);
  let first = SEED;
  let second = SEED;
  let at = 0;
  for (; at + 16 <= length; at += 16) {
    first = word((rotate(first ^ scrambleFirst(padded.readBigUInt64LE(at)), 27n) + second) * 5n + 0x52dce729n);
    second = word((rotate(second ^ scrambleSecond(padded.readBigUInt64LE(at + 8)), 31n) + first) * 5n + 0x38495ab5n);
  }
  first ^= scrambleFirst(padded.readBigUInt64LE(at)) ^ BigInt(length);
  second ^= scrambleSecond(padded.readBigUInt64LE(at + 8)) ^ BigInt(length);
  first = word(first + second);
  second = word(second + first);
  return word(mix(first) + 2n * mix(second) + ADDEND);
}
