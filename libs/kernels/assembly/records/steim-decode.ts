// Steim-1 and Steim-2 frames to differences, without a branch on the data.
//
// A frame has 16 words, and the first holds a 2-bit code for each. That code and a word's own top two bits select a
// row: eight multipliers that move each field to the top of a lane (WebAssembly has no shift by lane), the shift that
// brings it down again with its sign, and the number of fields. All eight lanes are stored, and the next word
// overwrites those that were not fields.

// A row is 16 bytes in each of three tables, so that its offset fits in one byte.
const ROW_BYTES: usize = 16;
const EARLY_FIELDS = memory.data(3 * 256, 64);
const LATE_FIELDS = EARLY_FIELDS + 256;
const SHIFT = EARLY_FIELDS + 512;
const ADVANCE = SHIFT + 4;
/**
 * A buffer of frames, each stored as its words followed by their rows. Looking up the rows first avoids stalls during
 * unpacking.
 */
const FRAMES_AT_ONCE: usize = 8;
const TAKEN_BYTES: usize = 80;
const TAKEN = memory.data(8 * 80, 64);
const TAKEN_ROWS = TAKEN + 64;
/** Kept in memory, because V8 rebuilds a constant vector in every iteration of a loop. */
const FACTORS = memory.data<u32>([0x40100401, 0xc0c0c0c0, 0xf0f0f0f0]);
/** Which encoding and byte order the tables are filled for. */
let filledFor = -1;

/** Fields of whole bytes keep their order in memory, so in a little-endian word the first is the lowest. */
function setRow(code: i32, top: i32, fields: i32, bits: i32, lowestFirst: bool): void {
  const row = usize(4 * code + top) * ROW_BYTES;
  for (let field = 0; field < fields; field++) {
    const end = (lowestFirst ? field + 1 : fields - field) * bits;
    store<u32>((field < 4 ? EARLY_FIELDS : LATE_FIELDS) + row + usize(field & 3) * 4, 1 << (32 - end));
  }
  store<i32>(SHIFT + row, 32 - bits);
  store<i32>(ADVANCE + row, fields * 4);
}

/** Rows that Steim-2 leaves undefined stay empty, so a record that relies on one fails its checks. */
function fillTables(steim2: bool, little: bool): void {
  memory.fill(EARLY_FIELDS, 0, 3 * 256);
  for (let top = 0; top < 4; top++) {
    setRow(1, top, 4, 8, little);
    if (!steim2) {
      setRow(2, top, 2, 16, little);
      setRow(3, top, 1, 32, little);
      continue;
    }
    if (top > 0) setRow(2, top, top, 30 / top, false);
    if (top < 3) setRow(3, top, 5 + top, 6 - top, false);
  }
}

/** Uses a swizzle, because V8 compiles the equivalent shuffle to six instructions. */
export function swapWords(words: v128): v128 {
  return i8x16.swizzle(words, v128(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12));
}

/** Copies four words of a frame in the machine's byte order, and gives their top six bits. */
function takeWords(frame: usize, part: usize, little: bool, taken: usize): v128 {
  const stored = v128.load(frame + part);
  const words = little ? stored : inline.always(swapWords(stored));
  v128.store(taken + part, words, TAKEN);
  return i32x4.shr_u(words, 26);
}

function takeHalf(frame: usize, part: usize, little: bool, taken: usize): v128 {
  const early = inline.always(takeWords(frame, part, little, taken));
  return i16x8.narrow_i32x4_s(early, inline.always(takeWords(frame, part + 16, little, taken)));
}

/** Puts a frame's words at TAKEN + `taken`, and after them the row of each. */
function takeFrame(frame: usize, little: bool, taken: usize): void {
  const early = inline.always(takeHalf(frame, 0, little, taken));
  const tops = i8x16.narrow_i16x8_s(early, inline.always(takeHalf(frame, 32, little, taken)));
  // Each byte of the codes is spread over a lane, with the next code at the top of each of its bytes.
  const codes = v128.load32_zero(taken, TAKEN);
  const quartets = i8x16.swizzle(codes, v128(3, -1, -1, -1, 2, -1, -1, -1, 1, -1, -1, -1, 0, -1, -1, -1));
  const spread = i32x4.mul(quartets, v128.load32_splat(FACTORS));
  const rows = v128.and(v128.bitselect(spread, tops, v128.load32_splat(FACTORS, 4)), v128.load32_splat(FACTORS, 8));
  v128.store(taken, rows, TAKEN_ROWS);
}

function unpackWord(taken: usize, word: usize, out: usize): usize {
  const row = usize(load<u8>(taken + word, TAKEN_ROWS));
  const value = v128.load32_splat(taken + word * 4, TAKEN);
  const shift = load<i32>(row, SHIFT);
  v128.store(out, i32x4.shr_s(i32x4.mul(value, v128.load(row, EARLY_FIELDS)), shift));
  v128.store(out, i32x4.shr_s(i32x4.mul(value, v128.load(row, LATE_FIELDS)), shift), 16);
  return out + load<u32>(row, ADVANCE);
}

/** Writes at least `count` differences and up to 112 more. False if the frames hold fewer. */
export function unpackFrames(first: usize, end: usize, steim2: bool, little: bool, out: usize, count: usize): bool {
  const kind = i32(steim2) * 2 + i32(little);
  if (kind !== filledFor) fillTables(steim2, little);
  filledFor = kind;
  const enough = out + count * 4;
  for (let frame = first; out < enough && end - frame >= 64;) {
    const isFirst = frame === first;
    const takenEnd = min((end - frame) / 64, FRAMES_AT_ONCE) * TAKEN_BYTES;
    for (let taken: usize = 0; taken < takenEnd; taken += TAKEN_BYTES, frame += 64) {
      if (little) inline.always(takeFrame(frame, true, taken));
      else inline.always(takeFrame(frame, false, taken));
    }
    // Words 1 and 2 of the first frame are the first and the last sample.
    if (isFirst) store<u16>(TAKEN_ROWS + 1, 0);
    for (let taken: usize = 0; taken < takenEnd && out < enough; taken += TAKEN_BYTES) {
      // Unrolled, so that each word's offset is a constant.
      out = inline.always(unpackWord(taken, 1, out));
      out = inline.always(unpackWord(taken, 2, out));
      out = inline.always(unpackWord(taken, 3, out));
      out = inline.always(unpackWord(taken, 4, out));
      out = inline.always(unpackWord(taken, 5, out));
      out = inline.always(unpackWord(taken, 6, out));
      out = inline.always(unpackWord(taken, 7, out));
      out = inline.always(unpackWord(taken, 8, out));
      out = inline.always(unpackWord(taken, 9, out));
      out = inline.always(unpackWord(taken, 10, out));
      out = inline.always(unpackWord(taken, 11, out));
      out = inline.always(unpackWord(taken, 12, out));
      out = inline.always(unpackWord(taken, 13, out));
      out = inline.always(unpackWord(taken, 14, out));
      out = inline.always(unpackWord(taken, 15, out));
    }
  }
  return out >= enough;
}
