// Lists runs of ordinary miniSEED 2 records: big-endian, with blockette 1000, of a registered stream, and with nothing
// to report. It stops at any other record, which the general parser in libs/formats then reads. Both must give the same
// result for ordinary records.
import {
  CODING,
  HASH_HIGH,
  HASH_LOW,
  LENGTH,
  LITTLE_ENDIAN,
  OFFSET,
  PAYLOAD_OFFSET,
  RANK,
  SAMPLE_COUNT,
  setCell,
  START_US,
  STREAM,
  TIMING_QUALITY,
} from "./records/table";
import { xxh64 } from "./records/xxh64";

const HEADER_BYTES: usize = 48;
const SLOT_BYTES: usize = 32;
const SLOT_BITS = 9;

// What `readBlockettes` found.
let recordLength: usize = 0;
let encoding: u32 = 0;
let wordOrder: u32 = 0;
let microseconds: i32 = 0;
let rateBits: u32 = 0;
/** That of the first blockette 1001, or -1. */
let timingQuality: i32 = 0;

function big16(at: usize): u32 {
  return (u32(load<u8>(at)) << 8) | load<u8>(at, 1);
}

/** R 1, D 2, Q 3, M 4; 0 if these are not the quality code and the blank after it. */
function rankAt(record: usize): u32 {
  if ((load<u8>(record, 7) & 0xdf) !== 0) return 0;
  const code = load<u8>(record, 6);
  return code === 0x44 ? 2 : code === 0x4d ? 4 : code === 0x51 ? 3 : code === 0x52 ? 1 : 0;
}

function startsRecord(record: usize): bool {
  const text = v128.load(record);
  const digits = i8x16.lt_u(i8x16.sub(text, i8x16.splat(0x30)), i8x16.splat(10));
  const blanks = i8x16.eq(v128.andnot(text, i8x16.splat(0x20)), i8x16.splat(0));
  if ((i8x16.bitmask(v128.or(digits, blanks)) & 63) !== 63 || rankAt(record) === 0) return false;
  const year = big16(record + 20);
  // 2056 reads the same in both byte orders.
  if (year - 1900 > 200 || year === 2056 || big16(record + 22) - 1 > 365) return false;
  return load<u8>(record, 24) < 24 && load<u8>(record, 25) < 60 && load<u8>(record, 26) < 60;
}

/** False unless the chain runs forwards, ends before the samples and has blockette 1000. */
function readBlockettes(record: usize, available: usize): bool {
  const payload = usize(big16(record + 44));
  if (payload > available) return false;
  recordLength = 0;
  microseconds = 0;
  rateBits = 0;
  timingQuality = -1;
  let least = HEADER_BYTES;
  for (let at = usize(big16(record + 46)), seen = 0; at !== 0; at = big16(record + at + 2), seen++) {
    if (at < least || at + 8 > payload || seen === 8) return false;
    const type = big16(record + at);
    if (type === 1000) {
      const exponent = u32(load<u8>(record + at, 6));
      if (exponent - 7 > 13 || recordLength !== 0) return false;
      encoding = load<u8>(record + at, 4);
      wordOrder = load<u8>(record + at, 5);
      recordLength = 1 << exponent;
    } else if (type === 1001) {
      microseconds = load<i8>(record + at, 5);
      if (timingQuality < 0) timingQuality = load<u8>(record + at, 4);
    } else if (type === 100) rateBits = load<u32>(record + at, 4);
    least = at + 4;
  }
  return payload < recordLength && wordOrder < 2;
}

function mostSamplesIn(payloadBytes: usize): usize {
  if (encoding === 11) return (payloadBytes >> 6) * 105;
  if (encoding === 10) return (payloadBytes >> 6) * 60;
  if (encoding === 3 || encoding === 4) return payloadBytes >> 2;
  return encoding === 1 ? payloadBytes >> 1 : encoding === 5 ? payloadBytes >> 3 : 0;
}

function startUs(record: usize): f64 {
  const years = big16(record + 20) - 1;
  const day = i32(years * 365 + years / 4 - years / 100 + years / 400 + big16(record + 22)) - 719163;
  const second = i32(load<u8>(record, 24)) * 3600 + i32(load<u8>(record, 25)) * 60 + load<u8>(record, 26);
  const corrected = (load<u8>(record, 36) & 2) !== 0;
  const ticks = i64(big16(record + 28)) + (corrected ? 0 : i64(bswap<i32>(load<i32>(record, 40))));
  return f64((i64(day) * 86400 + second) * 1000000 + ticks * 100 + microseconds);
}

// A stream is identified by its codes (12 bytes), nominal rate (4) and measured rate (4). A slot holds these for the
// latest stream that hashed to it, and that stream's number plus one.
function nameAndRate(record: usize): u64 {
  return u64(load<u32>(record, 16)) | (u64(load<u32>(record, 32)) << 32);
}

function slotOf(slots: usize, record: usize): usize {
  const spread: u64 = 0x9e3779b97f4a7c15;
  const hash = (rotl<u64>(load<u64>(record, 8) * spread, 29) ^ nameAndRate(record) ^ rateBits) * spread;
  return slots + usize(hash >> (64 - SLOT_BITS)) * SLOT_BYTES;
}

export function forget(slots: usize): void {
  memory.fill(slots, 0, SLOT_BYTES << SLOT_BITS);
}

/** Registers the stream that a complete record belongs to. */
export function learn(slots: usize, record: usize, length: usize, stream: u32): void {
  if (length < HEADER_BYTES || !startsRecord(record) || !readBlockettes(record, length)) return;
  const slot = slotOf(slots, record);
  store<u64>(slot, load<u64>(record, 8));
  store<u64>(slot, nameAndRate(record), 8);
  store<u32>(slot, rateBits, 16);
  store<u32>(slot, stream + 1, 20);
}

function mayHoldAnother(record: usize): bool {
  for (let at: usize = 128; at < recordLength; at += 128) if (inline.always(rankAt(record + at)) !== 0) return true;
  return false;
}

/** Fills up to `maxRows` rows of a table from the record at `offset` on, and returns their number. */
// prettier-ignore
export function scan(
  slots: usize, bytes: usize, size: usize, offset: usize, table: usize, capacity: usize, maxRows: usize, hashes: bool,
): usize {
  if (size - offset < HEADER_BYTES || !startsRecord(bytes + offset)) return 0;
  let row: usize = 0;
  for (; row < maxRows; row++, offset += recordLength) {
    const record = bytes + offset;
    if (!readBlockettes(record, size - offset) || size - offset < recordLength + HEADER_BYTES) break;
    if (!startsRecord(record + recordLength) || mayHoldAnother(record)) break;
    const count = big16(record + 30);
    const payload = big16(record + 44);
    const leapFlags = load<u8>(record, 36) & 0x30;
    if (count === 0 || count > mostSamplesIn(recordLength - payload) || leapFlags || big16(record + 28) > 9999) break;
    const slot = slotOf(slots, record);
    const sameCodes = load<u64>(slot) === load<u64>(record, 8) && load<u64>(slot, 8) === nameAndRate(record);
    if (!sameCodes || load<u32>(slot, 16) !== rateBits || load<u32>(slot, 20) === 0) break;
    const hash = hashes ? xxh64(record + 6, recordLength - 6) : 0;
    setCell<f64>(table, capacity, START_US, row, startUs(record));
    setCell<f64>(table, capacity, TIMING_QUALITY, row, timingQuality < 0 ? NaN : f64(timingQuality));
    setCell<u32>(table, capacity, STREAM, row, load<u32>(slot, 20) - 1);
    setCell<u32>(table, capacity, OFFSET, row, offset);
    setCell<u32>(table, capacity, LENGTH, row, recordLength);
    setCell<u32>(table, capacity, SAMPLE_COUNT, row, count);
    setCell<u32>(table, capacity, HASH_LOW, row, u32(hash));
    setCell<u32>(table, capacity, HASH_HIGH, row, u32(hash >> 32));
    setCell<u32>(table, capacity, PAYLOAD_OFFSET, row, payload);
    setCell<u16>(table, capacity, CODING, row, u16(encoding | (wordOrder === 0 ? LITTLE_ENDIAN : 0)));
    setCell<u8>(table, capacity, RANK, row, u8(rankAt(record)));
  }
  return row;
}

export function hash(at: usize, length: usize, out: usize): void {
  store<u64>(out, xxh64(at, length));
}
