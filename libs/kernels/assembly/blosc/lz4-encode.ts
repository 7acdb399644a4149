// An LZ4 block encoder for byte planes. Their matches are short and frequent, so an ordinary encoder spends its time on
// mispredicted branches. This one tests only every eighth byte, and lists candidate matches without branching. A second
// loop extends each candidate in both directions and writes it.

const STRIDE: usize = 8;
const TABLE_BITS = 13;
const MIN_MATCH: usize = 4;
const MAX_SHORT_LENGTH: usize = 15;
// The format ends with literals: no match starts in the last 12 bytes or covers the last 5.
const LAST_MATCH_MARGIN: usize = 12;
const LAST_LITERALS: usize = 5;
const WILD_BYTES: usize = 48; // A sequence may write this far beyond its literals.

// The input is searched in chunks of this size. After a chunk with few matches, the search skips ahead, further each
// time.
const CHUNK_BYTES: usize = 1024;
const RUN_BYTES: usize = 64; // A chunk that starts with this many equal bytes needs no search.
const MIN_CANDIDATES: usize = 4;
const MAX_SKIP_BYTES: usize = 8192;

/** For each hash, the low 16 bits of the address where it was last seen. */
const TABLE = memory.data(2 << TABLE_BITS, 64);
/** The candidate matches in one chunk, each an address and a distance. */
const CANDIDATES = memory.data(1024, 64);
const CANDIDATE_BYTES: usize = 8;

// The block being written: the first byte that no sequence covers yet, and where the next sequence goes.
let anchor: usize = 0;
let out: usize = 0;

function slotOf(word: u64): usize {
  return usize((word * 0x9e3779b185ebca87) >> (64 - TABLE_BITS)) << 1;
}

/**
 * Lists the positions where eight bytes repeat earlier ones, and returns the end of the list. `thorough` hashes twice
 * as many positions. A distance of 0 means 64 KiB, and the writer must skip that candidate.
 */
function find(at: usize, end: usize, thorough: bool): usize {
  let next = CANDIDATES;
  for (; at < end; at += STRIDE) {
    const word = load<u64>(at);
    const slot = slotOf(word);
    const distance = (at - load<u16>(slot, TABLE)) & 0xffff;
    store<u16>(slot, at, TABLE);
    if (thorough) store<u16>(slotOf(load<u64>(at, 3)), at + 3, TABLE);
    store<u64>(next, u64(at) | (u64(distance) << 32));
    next += usize(load<u64>(at - distance) === word) * CANDIDATE_BYTES;
  }
  return next;
}

function commonBytes(at: usize, distance: usize): usize {
  return ctz(~i8x16.bitmask(i8x16.eq(v128.load(at), v128.load(at - distance))));
}

/** Where the bytes from `at` stop repeating those `distance` before them. It may lie a little past `limit`. */
function matchEnd(at: usize, distance: usize, limit: usize): usize {
  for (; at < limit; at += 32) {
    const low = v128.xor(v128.load(at), v128.load(at - distance));
    if (v128.any_true(v128.or(low, v128.xor(v128.load(at, 16), v128.load(at - distance, 16))))) break;
  }
  const common = commonBytes(at, distance);
  return at + common + (common === 16 ? commonBytes(at + 16, distance) : 0);
}

/** Writes the extension bytes of a length of 15 or more. */
function writeLength(to: usize, length: usize): usize {
  for (; length >= MAX_SHORT_LENGTH + 255; length -= 255) store<u8>(to++, 255);
  store<u8>(to, length - MAX_SHORT_LENGTH);
  return to + usize(length >= MAX_SHORT_LENGTH);
}

function writeLiterals(to: usize, from: usize, count: usize, matchCode: usize): usize {
  store<u8>(to, (min(count, MAX_SHORT_LENGTH) << 4) | matchCode);
  to = inline.always(writeLength(to + 1, count));
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
  for (let done: usize = 32; done < count; done += 32) {
    v128.store(to + done, v128.load(from + done));
    v128.store(to + done, v128.load(from + done, 16), 16);
  }
  return to + count;
}

/**
 * Writes a sequence for each candidate that still covers new bytes. Returns false if the output would pass `outLimit`.
 */
function writeMatches(candidatesEnd: usize, source: usize, matchLimit: usize, outLimit: usize): bool {
  let from = anchor;
  let to = out;
  for (let item = CANDIDATES; item < candidatesEnd; item += CANDIDATE_BYTES) {
    const at = load<usize>(item);
    const distance = load<usize>(item, 4);
    if (at + 16 <= from || distance === 0) continue;
    let end = at + 8 + inline.always(commonBytes(at + 8, distance));
    if (end === at + 24) end = matchEnd(end, distance, matchLimit);
    end = min(end, matchLimit);
    const before = usize(clz(load<u64>(at - 8) ^ load<u64>(at - 8 - distance))) >> 3;
    const start = max(max(at - before, source + distance), from);
    if (to + (start - from) > outLimit) return false;
    // To avoid a branch, a match that has become too short is written with the minimum length, and then overwritten.
    const kept = end >= start + MIN_MATCH;
    const extra = max(end, start + MIN_MATCH) - start - MIN_MATCH;
    let next = inline.always(writeLiterals(to, from, start - from, min(extra, MAX_SHORT_LENGTH)));
    store<u16>(next, distance);
    next = inline.always(writeLength(next + 2, extra));
    const keptMask = 0 - usize(kept);
    to += (next - to) & keptMask;
    from += (end - from) & keptMask;
  }
  anchor = from;
  out = to;
  return true;
}

/** Like `writeMatches`, but does not extend matches beyond their eight bytes. */
function writeUnextendedMatches(candidatesEnd: usize, outLimit: usize): bool {
  let from = anchor;
  let to = out;
  const last = load<usize>(candidatesEnd - CANDIDATE_BYTES);
  if (to + (last - from) + STRIDE > outLimit) return false;
  for (let item = CANDIDATES; item < candidatesEnd; item += CANDIDATE_BYTES) {
    const at = load<usize>(item);
    const distance = load<usize>(item, 4);
    if (distance === 0) continue;
    to = inline.always(writeLiterals(to, from, at - from, STRIDE - MIN_MATCH));
    store<u16>(to, distance);
    to += 2;
    from = at + STRIDE;
  }
  anchor = from;
  out = to;
  return true;
}

/**
 * Writes `size` bytes as a raw LZ4 block, using at most `size` bytes of output. Returns the block's size, or 0 if it
 * would save too little to be worth decoding. `fast` trades compression for speed.
 */
export function compressLz4(source: usize, size: usize, target: usize, fast: bool): usize {
  if (size < 2 * WILD_BYTES) return 0;
  const end = source + size;
  const searchEnd = end - LAST_MATCH_MARGIN - 16; // A match may start up to 15 bytes after its candidate position.
  const outLimit = target + size - size / 64 - WILD_BYTES;
  for (let at: usize = 0; at < 256; at += 16) v128.store(at, i16x8.splat(i16(source)), TABLE);
  for (let size: usize = 256; size < 2 << TABLE_BITS; size *= 2) memory.copy(TABLE + size, TABLE, size);
  anchor = source;
  out = target;
  for (let at = source + 1, skip: usize = 0; at < searchEnd; at = max(at, anchor)) {
    const isRun = at + RUN_BYTES <= end && matchEnd(at, 1, at + RUN_BYTES - 32) >= at + RUN_BYTES;
    let candidatesEnd = CANDIDATES + CANDIDATE_BYTES;
    if (isRun) {
      store<u32>(CANDIDATES, at);
      store<u32>(CANDIDATES, 1, 4);
      skip = 0;
    } else {
      const chunkEnd = min(at + CHUNK_BYTES, searchEnd);
      candidatesEnd = fast ? inline.always(find(at, chunkEnd, false)) : inline.always(find(at, chunkEnd, true));
      const hasFewMatches = candidatesEnd - CANDIDATES < MIN_CANDIDATES * CANDIDATE_BYTES;
      skip = hasFewMatches ? min(2 * skip + CHUNK_BYTES, MAX_SKIP_BYTES) : 0;
      at += CHUNK_BYTES + skip;
      if (candidatesEnd === CANDIDATES) continue;
    }
    const fits =
      fast && !isRun
        ? writeUnextendedMatches(candidatesEnd, outLimit)
        : writeMatches(candidatesEnd, source, end - LAST_LITERALS, outLimit);
    if (!fits) return 0;
  }
  if (out + (end - anchor) > outLimit) return 0;
  return writeLiterals(out, anchor, end - anchor, 0) - target;
}
