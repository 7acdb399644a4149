// Steim-1 and Steim-2 frames to differences, without a branch on the data.
//
// A frame has 16 words, and the first holds a 2-bit code for each. That code and a word's own top two bits select a
// row: eight multipliers that move each field to the top of a lane (WebAssembly has no shift by lane), the shift that
// brings it down again with its sign, and the number of fields. All eight lanes are stored, and the next word
// overwrites those that were not fields.

const ROW_BYTES: usize = 64;
const SHIFT: usize = 32;
const ADVANCE: usize = 36;
const TABLE_BYTES: usize = 16 * ROW_BYTES;
const TABLES = memory.data(4 * 16 * 64, 64);
const WORDS = memory.data(64, 64);
let ready = false;

function tableOf(steim2: bool, little: bool): usize {
  return TABLES + (usize(steim2) * 2 + usize(little)) * TABLE_BYTES;
}

/** Fields of whole bytes keep their order in memory, so in a little-endian word the first is the lowest. */
function setRow(row: usize, fields: i32, bits: i32, lowestFirst: bool): void {
  for (let field = 0; field < fields; field++) {
    const top = (lowestFirst ? field + 1 : fields - field) * bits;
    store<u32>(row + usize(field) * 4, 1 << (32 - top));
  }
  store<i32>(row, 32 - bits, SHIFT);
  store<i32>(row, fields * 4, ADVANCE);
}

/** Rows that Steim-2 leaves undefined stay empty, so a record that relies on one fails its checks. */
function fillTables(little: bool): void {
  for (let top = 0; top < 4; top++) {
    const one = tableOf(false, little) + usize(top) * ROW_BYTES;
    setRow(one + 4 * ROW_BYTES, 4, 8, little);
    setRow(one + 8 * ROW_BYTES, 2, 16, little);
    setRow(one + 12 * ROW_BYTES, 1, 32, little);
    const two = tableOf(true, little) + usize(top) * ROW_BYTES;
    setRow(two + 4 * ROW_BYTES, 4, 8, little);
    if (top > 0) setRow(two + 8 * ROW_BYTES, top, 30 / top, false);
    if (top < 3) setRow(two + 12 * ROW_BYTES, 5 + top, 6 - top, false);
  }
}

export function swapWords(words: v128): v128 {
  return i8x16.shuffle(words, words, 3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12);
}

function unpackWord(table: usize, codes: u32, word: usize, out: usize): usize {
  const at = WORDS + word * 4;
  const row = table + usize(((codes >> (30 - 2 * u32(word))) & 3) << 8) + (usize(load<u8>(at, 3)) & 0xc0);
  const value = v128.load32_splat(at);
  const shift = load<i32>(row, SHIFT);
  v128.store(out, i32x4.shr_s(i32x4.mul(value, v128.load(row)), shift));
  v128.store(out, i32x4.shr_s(i32x4.mul(value, v128.load(row, 16)), shift), 16);
  return out + load<u32>(row, ADVANCE);
}

/** Writes at least `count` differences and up to 112 more. False if the frames hold fewer. */
export function unpackFrames(frame: usize, end: usize, steim2: bool, little: bool, out: usize, count: usize): bool {
  if (!ready) {
    fillTables(false);
    fillTables(true);
    ready = true;
  }
  const table = tableOf(steim2, little);
  const enough = out + count * 4;
  // Words 1 and 2 of the first frame are the first and the last sample.
  for (let mask: u32 = 0x03ffffff; out < enough && end - frame >= 64; frame += 64, mask = 0xffffffff) {
    if (little) {
      for (let part: usize = 0; part < 64; part += 16) v128.store(WORDS + part, v128.load(frame + part));
    } else {
      v128.store(WORDS, swapWords(v128.load(frame)));
      v128.store(WORDS, swapWords(v128.load(frame, 16)), 16);
      v128.store(WORDS, swapWords(v128.load(frame, 32)), 32);
      v128.store(WORDS, swapWords(v128.load(frame, 48)), 48);
    }
    const codes = load<u32>(WORDS) & mask;
    // Written out, so that each word's address and the place of its code are constants.
    out = inline.always(unpackWord(table, codes, 1, out));
    out = inline.always(unpackWord(table, codes, 2, out));
    out = inline.always(unpackWord(table, codes, 3, out));
    out = inline.always(unpackWord(table, codes, 4, out));
    out = inline.always(unpackWord(table, codes, 5, out));
    out = inline.always(unpackWord(table, codes, 6, out));
    out = inline.always(unpackWord(table, codes, 7, out));
    out = inline.always(unpackWord(table, codes, 8, out));
    out = inline.always(unpackWord(table, codes, 9, out));
    out = inline.always(unpackWord(table, codes, 10, out));
    out = inline.always(unpackWord(table, codes, 11, out));
    out = inline.always(unpackWord(table, codes, 12, out));
    out = inline.always(unpackWord(table, codes, 13, out));
    out = inline.always(unpackWord(table, codes, 14, out));
    out = inline.always(unpackWord(table, codes, 15, out));
  }
  return out >= enough;
}
