// CRC-32C (Castagnoli), eight bytes at a time.

const POLYNOMIAL: u32 = 0x82f63b78;
const CRC_FIELD: usize = 28;

/** Row r holds the remainder of each byte when r zero bytes follow it. */
const TABLE = memory.data(8 * 1024, 16);

function entry(row: usize, byte: u32): u32 {
  return load<u32>(TABLE + (row << 10) + (usize(byte & 255) << 2));
}

function fillTable(): void {
  for (let byte: u32 = 0; byte < 256; byte++) {
    let crc = byte;
    for (let row: usize = 0; row < 8; row++) {
      for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? POLYNOMIAL : 0);
      store<u32>(TABLE + (row << 10) + (usize(byte) << 2), crc);
    }
  }
}

function update(crc: u32, at: usize, end: usize): u32 {
  for (; end - at >= 8; at += 8) {
    const low = load<u32>(at) ^ crc;
    const high = load<u32>(at, 4);
    crc = inline.always(entry(3, high) ^ entry(2, high >> 8) ^ entry(1, high >> 16) ^ entry(0, high >> 24));
    crc ^= inline.always(entry(7, low) ^ entry(6, low >> 8) ^ (entry(5, low >> 16) ^ entry(4, low >> 24)));
  }
  for (; at < end; at++) crc = (crc >> 8) ^ entry(0, crc ^ load<u8>(at));
  return crc;
}

/** The CRC of a miniSEED 3 record, in which the CRC's own field counts as zero. */
export function recordCrc(record: usize, length: usize): u32 {
  if (entry(0, 1) === 0) fillTable();
  let crc = update(0xffffffff, record, record + CRC_FIELD);
  for (let byte = 0; byte < 4; byte++) crc = (crc >> 8) ^ entry(0, crc);
  return ~update(crc, record + CRC_FIELD + 4, record + length);
}
