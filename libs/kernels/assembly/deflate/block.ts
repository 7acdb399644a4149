// One byte plane as a deflate block (RFC 1951). A plane of seismic samples has long runs of one value, or few different
// values, or is noise. So this encoder searches for no matches: it finds runs in whole groups of 16 bytes, gives all other
// bytes Huffman codes, and stores a plane that this would hardly shrink.
import { alignedEnd, MAX_CODE_BITS, putBits, putCodes, startBits } from "./bits";
import { planCodeTable, putCodeTable } from "./code-table";
import { buildCodes } from "./huffman";

const STORED = 0;
const OWN_CODES = 2;
const MAX_STORED_BYTES: usize = 65_535;

const GROUP_BYTES: usize = 16;
/** The most whole groups that fit in one match, which has up to 258 bytes. */
const MAX_RUN_BYTES: usize = 256;

/** The symbols are the 256 byte values, the end of the block, and the lengths of matches. */
const SYMBOL_COUNT: u32 = 285;
const END_OF_BLOCK: u32 = 256;
/** A run is a match at distance 1, whose code is a single 0 bit. A second distance makes that code complete. */
const DISTANCE_COUNT: u32 = 2;

/** Four tables count in turn, so that equal bytes need not wait for each other. The first ends up with the totals. */
const TABLE_BYTES: usize = 4 * 288;
const COUNTS = memory.data(4 * 4 * 288, 64);
const LENGTHS = memory.data(SYMBOL_COUNT + DISTANCE_COUNT, 64);
const CODES = memory.data(2 * SYMBOL_COUNT, 64);

/** Whether a whole group lies at this address, and all its bytes equal the byte before it. */
function repeats(at: usize, end: usize): bool {
  return at + GROUP_BYTES <= end && !v128.any_true(v128.xor(v128.load(at), v128.load(at - 1)));
}

/** Where the next run starts after the group at `at`, or else the end of the plane. */
function literalsEnd(at: usize, end: usize): usize {
  do at += GROUP_BYTES;
  while (at < end && !inline.always(repeats(at, end)));
  return min(at, end);
}

/** The length of the run that starts at `at`, which is 0 if there is none. */
function runLength(at: usize, end: usize): usize {
  let length: usize = 0;
  while (length < MAX_RUN_BYTES && inline.always(repeats(at + length, end))) length += GROUP_BYTES;
  return length;
}

/** For a length from 11 to 257, the number of its low bits that follow its symbol (section 3.2.5). */
function extraBitsOf(length: usize): u32 {
  return 29 - clz(u32(length) - 3);
}

function symbolOf(length: usize): u32 {
  const extraBits = extraBitsOf(length);
  return 257 + 4 * extraBits + ((u32(length) - 3) >> extraBits);
}

function count(table: usize, symbol: usize): void {
  const address = COUNTS + table * TABLE_BYTES + 4 * symbol;
  store<u32>(address, load<u32>(address) + 1);
}

function countLiterals(at: usize, end: usize): void {
  for (; at + 4 <= end; at += 4) {
    inline.always(count(0, load<u8>(at)));
    inline.always(count(1, load<u8>(at, 1)));
    inline.always(count(2, load<u8>(at, 2)));
    inline.always(count(3, load<u8>(at, 3)));
  }
  for (; at < end; at++) count(0, load<u8>(at));
}

/** Fills `COUNTS`. Returns the number of bits that the runs take besides their symbols. */
function countSymbols(at: usize, end: usize): u32 {
  memory.fill(COUNTS, 0, 4 * TABLE_BYTES);
  let bitCount: u32 = 0;
  while (at < end) {
    const stop = literalsEnd(at, end);
    countLiterals(at, stop);
    at = stop;
    for (let length = runLength(at, end); length > 0; length = runLength(at, end)) {
      count(0, symbolOf(length));
      bitCount += extraBitsOf(length) + 1;
      at += length;
    }
  }
  count(0, END_OF_BLOCK);
  for (let totals = COUNTS; totals < COUNTS + TABLE_BYTES; totals += 16) {
    const first = i32x4.add(v128.load(totals), v128.load(totals + TABLE_BYTES));
    const last = i32x4.add(v128.load(totals + 2 * TABLE_BYTES), v128.load(totals + 3 * TABLE_BYTES));
    v128.store(totals, i32x4.add(first, last));
  }
  return bitCount;
}

function putSymbol(symbol: u32): void {
  putBits(load<u16>(CODES + 2 * symbol), load<u8>(LENGTHS + symbol));
}

function putRun(length: usize): void {
  const extraBits = extraBitsOf(length);
  putSymbol(symbolOf(length));
  putBits((u32(length) - 3) & ((1 << extraBits) - 1), extraBits + 1); // The last bit is the code of the distance.
}

function putSymbols(at: usize, end: usize): void {
  while (at < end) {
    const stop = literalsEnd(at, end);
    putCodes(at, stop, CODES, LENGTHS);
    at = stop;
    for (let length = runLength(at, end); length > 0; length = runLength(at, end)) {
      putRun(length);
      at += length;
    }
  }
  putSymbol(END_OF_BLOCK);
}

function putBlockStart(type: u32, isLast: bool): void {
  putBits(u32(isLast) | (type << 1), 3);
}

function putStored(at: usize, end: usize, isLast: bool): void {
  while (at < end) {
    const size = min(end - at, MAX_STORED_BYTES);
    putBlockStart(STORED, isLast && at + size === end);
    const to = alignedEnd();
    store<u16>(to, size);
    store<u16>(to, ~size, 2);
    memory.copy(to + 4, at, size);
    startBits(to + 4 + size);
    at += size;
  }
}

/** Writes a plane of at least one byte and less than 8 MiB. `isLast` marks the end of the stream. */
export function putBlock(source: usize, size: usize, isLast: bool): void {
  const end = source + size;
  let bitCount = countSymbols(source, end);
  bitCount += buildCodes(COUNTS, SYMBOL_COUNT, MAX_CODE_BITS, LENGTHS, CODES);
  memory.fill(LENGTHS + SYMBOL_COUNT, 1, DISTANCE_COUNT);
  bitCount += planCodeTable(LENGTHS, SYMBOL_COUNT + DISTANCE_COUNT);
  // A stored plane is much faster to write and to read, which is worth 1/64 of its size.
  if (bitCount / 8 >= u32(size - size / 64)) {
    putStored(source, end, isLast);
    return;
  }
  putBlockStart(OWN_CODES, isLast);
  putCodeTable(SYMBOL_COUNT, DISTANCE_COUNT);
  putSymbols(source, end);
}
