// Builds the Huffman codes of deflate (RFC 1951, section 3.2.2).

const MAX_SYMBOLS = 288;
const SYMBOL_BITS = 9;

/** The symbols that occur, rarest first. Each is a u32 with the symbol's count above its `SYMBOL_BITS`. */
const SORTED = memory.data(4 * MAX_SYMBOLS, 16);
// The nodes of the tree, a u32 in each table. The leaves come first, in the order of `SORTED`, and the root is last.
const WEIGHTS = memory.data(8 * MAX_SYMBOLS, 16);
const PARENTS = memory.data(8 * MAX_SYMBOLS, 16);
const DEPTHS = memory.data(8 * MAX_SYMBOLS, 16);
/** For each length, the next code of that length as a u32. */
const NEXT_CODES = memory.data(4 * 16, 16);

function get(table: usize, index: u32): u32 {
  return load<u32>(table + 4 * index);
}

function set(table: usize, index: u32, value: u32): void {
  store<u32>(table + 4 * index, value);
}

/** Fills `SORTED`, and returns its length. */
function sortSymbols(counts: usize, symbolCount: u32): u32 {
  let used: u32 = 0;
  for (let symbol: u32 = 0; symbol < symbolCount; symbol++) {
    if (get(counts, symbol) === 0) continue;
    const entry = (get(counts, symbol) << SYMBOL_BITS) | symbol;
    let place = used++;
    for (; place > 0 && get(SORTED, place - 1) > entry; place--) set(SORTED, place, get(SORTED, place - 1));
    set(SORTED, place, entry);
  }
  return used;
}

/** Fills `DEPTHS` for a tree in which no leaf weighs less than `minWeight`. Returns the greatest depth. */
function buildTree(leafCount: u32, minWeight: u32): u32 {
  for (let leaf: u32 = 0; leaf < leafCount; leaf++)
    set(WEIGHTS, leaf, max(get(SORTED, leaf) >> SYMBOL_BITS, minWeight));
  // Branches are made in the order of their weights, so the lightest node is the next leaf or the next branch.
  const root: u32 = 2 * leafCount - 2;
  let leaf: u32 = 0;
  let branch = leafCount;
  for (let parent = leafCount; parent <= root; parent++) {
    let weight: u32 = 0;
    for (let side = 0; side < 2; side++) {
      const takesLeaf = leaf < leafCount && (branch === parent || get(WEIGHTS, leaf) <= get(WEIGHTS, branch));
      const child = takesLeaf ? leaf++ : branch++;
      weight += get(WEIGHTS, child);
      set(PARENTS, child, parent);
    }
    set(WEIGHTS, parent, weight);
  }
  set(DEPTHS, root, 0);
  for (let node = i32(root) - 1; node >= 0; node--) set(DEPTHS, node, get(DEPTHS, get(PARENTS, node)) + 1);
  return get(DEPTHS, 0);
}

/** Reverses the lowest `length` bits. Deflate writes a code from its highest bit, and all else from the lowest. */
function reversed(code: u32, length: u32): u32 {
  code = ((code & 0x5555) << 1) | ((code >> 1) & 0x5555);
  code = ((code & 0x3333) << 2) | ((code >> 2) & 0x3333);
  code = ((code & 0x0f0f) << 4) | ((code >> 4) & 0x0f0f);
  return (((code & 0xff) << 8) | (code >> 8)) >> (16 - length);
}

/** Numbers the codes in the order of their lengths, and those of one length in the order of their symbols. */
function assignCodes(lengths: usize, symbolCount: u32, leafCount: u32, codes: usize): void {
  let code: u32 = 0;
  let leaf = leafCount;
  for (let length: u32 = 1; leaf > 0; length++, code <<= 1) {
    set(NEXT_CODES, length, code);
    for (; leaf > 0 && get(DEPTHS, leaf - 1) === length; leaf--) code++;
  }
  for (let symbol: u32 = 0; symbol < symbolCount; symbol++) {
    const length: u32 = load<u8>(lengths + symbol);
    if (length === 0) continue;
    store<u16>(codes + 2 * symbol, reversed(get(NEXT_CODES, length), length));
    set(NEXT_CODES, length, get(NEXT_CODES, length) + 1);
  }
}

/**
 * Gives each symbol a u8 length of at most `maxBits` and a u16 code. `counts` has a u32 below 2^23 for each symbol, and
 * at least two of them must not be zero. Returns the number of bits that the counted symbols take.
 */
export function buildCodes(counts: usize, symbolCount: u32, maxBits: u32, lengths: usize, codes: usize): u32 {
  const leafCount = sortSymbols(counts, symbolCount);
  // A tree that is too deep becomes flatter when its rarest symbols count for more.
  let minWeight: u32 = 1;
  while (buildTree(leafCount, minWeight) > maxBits) minWeight *= 2;
  memory.fill(lengths, 0, symbolCount);
  let bitCount: u32 = 0;
  for (let leaf: u32 = 0; leaf < leafCount; leaf++) {
    const entry = get(SORTED, leaf);
    store<u8>(lengths + (entry & ((1 << SYMBOL_BITS) - 1)), get(DEPTHS, leaf));
    bitCount += (entry >> SYMBOL_BITS) * get(DEPTHS, leaf);
  }
  assignCodes(lengths, symbolCount, leafCount, codes);
  return bitCount;
}
