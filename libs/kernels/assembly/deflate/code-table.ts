// The table at the start of a deflate block, which lists the lengths of the block's codes (RFC 1951, section 3.2.7).
// The list has a Huffman code of its own, whose symbols are the lengths 0 to 15 and three kinds of repeat.
import { putBits } from "./bits";
import { buildCodes } from "./huffman";

const SYMBOL_COUNT: u32 = 19;
const MAX_BITS: u32 = 7;
/** These symbols stand for 3 to 10 zeros, and for 11 to 138 zeros. */
const FEW_ZEROS: u32 = 17;
const MANY_ZEROS: u32 = 18;
/** The order in which the lengths of the list's own codes are written. */
const ORDER = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);
const FIXED_BITS: u32 = 5 + 5 + 4 + 3 * SYMBOL_COUNT;

const COUNTS = memory.data(4 * SYMBOL_COUNT, 16);
const LENGTHS = memory.data(SYMBOL_COUNT);
const CODES = memory.data(2 * SYMBOL_COUNT, 16);
/** The planned list. Each item is two bytes: a symbol, and the value of its extra bits. */
const ITEMS = memory.data(2 * 320);
let itemsEnd: usize = ITEMS;

function extraBitsOf(symbol: u32): u32 {
  if (symbol === MANY_ZEROS) return 7;
  return symbol === FEW_ZEROS ? 3 : 0;
}

/** Adds an item to the list, and returns the number of its extra bits. */
function addItem(symbol: u32, extra: u32): u32 {
  store<u8>(itemsEnd, symbol);
  store<u8>(itemsEnd, extra, 1);
  itemsEnd += 2;
  store<u32>(COUNTS + 4 * symbol, load<u32>(COUNTS + 4 * symbol) + 1);
  return extraBitsOf(symbol);
}

/** Prepares the table for `count` u8 lengths: those of the literal codes, then of the distances. Returns its bits. */
export function planCodeTable(lengths: usize, count: u32): u32 {
  memory.fill(COUNTS, 0, 4 * SYMBOL_COUNT);
  itemsEnd = ITEMS;
  let bitCount = FIXED_BITS;
  for (let index: u32 = 0; index < count;) {
    let zeros: u32 = 0;
    while (zeros < 138 && index + zeros < count && load<u8>(lengths + index + zeros) === 0) zeros++;
    if (zeros >= 11) bitCount += addItem(MANY_ZEROS, zeros - 11);
    else if (zeros >= 3) bitCount += addItem(FEW_ZEROS, zeros - 3);
    else bitCount += addItem(load<u8>(lengths + index), 0);
    index += zeros >= 3 ? zeros : 1;
  }
  return bitCount + buildCodes(COUNTS, SYMBOL_COUNT, MAX_BITS, LENGTHS, CODES);
}

/** Writes the table that was planned last. */
export function putCodeTable(literalCount: u32, distanceCount: u32): void {
  putBits(literalCount - 257, 5);
  putBits(distanceCount - 1, 5);
  putBits(SYMBOL_COUNT - 4, 4);
  for (let index: u32 = 0; index < SYMBOL_COUNT; index++) putBits(load<u8>(LENGTHS + load<u8>(ORDER + index)), 3);
  for (let item = ITEMS; item < itemsEnd; item += 2) {
    const symbol: u32 = load<u8>(item);
    putBits(load<u16>(CODES + 2 * symbol), load<u8>(LENGTHS + symbol));
    putBits(load<u8>(item, 1), extraBitsOf(symbol));
  }
}
