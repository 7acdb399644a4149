// Zip and tar files, laid out from their descriptions.
import { crc32, deflateRawSync } from "node:zlib";
import { packed, type Field } from "./legacy-files.js";

type Members = Record<string, Uint8Array | string>;

/** With `statedSize`, each member claims to unpack to so many bytes. */
export function zipFile(members: Members, { statedSize = undefined as number | undefined } = {}) {
  const bodies: Buffer[] = [];
  const directory: Buffer[] = [];
  let offset = 0;
  for (const [name, content] of Object.entries(members)) {
    const bytes = Buffer.from(content);
    const deflated = deflateRawSync(bytes);
    const shared = (at: number): Field[] => [
      [at, "u16", 20],
      [at + 4, "u16", 8],
      [at + 10, "u32", crc32(bytes)],
      [at + 14, "u32", deflated.length],
      [at + 18, "u32", statedSize ?? bytes.length],
      [at + 22, "u16", name.length],
    ];
    bodies.push(packed(30 + name.length, [[0, "PK\x03\x04"], ...shared(4), [30, name]], true), deflated);
    directory.push(packed(46 + name.length, [[0, "PK\x01\x02"], ...shared(6), [42, "u32", offset], [46, name]], true));
    offset += 30 + name.length + deflated.length;
  }
  const end: Field[] = [
    [0, "PK\x05\x06"],
    [8, "u16", directory.length],
    [10, "u16", directory.length],
    [12, "u32", Buffer.concat(directory).length],
    [16, "u32", offset],
  ];
  return Buffer.concat([...bodies, ...directory, packed(22, end, true)]);
}

export function tarFile(members: Members) {
  const octal = (value: number, count: number) => value.toString(8).padStart(count, "0");
  const blocks = Object.entries(members).flatMap(([name, content]) => {
    const bytes = Buffer.from(content);
    const header = packed(512, [
      [0, name],
      [100, "0000644"],
      [124, octal(bytes.length, 11)],
      [148, `${" ".repeat(8)}0`],
      [257, "ustar\x0000"],
    ]);
    const checksum = header.reduce((sum, byte) => sum + byte, 0);
    header.write(`${octal(checksum, 6)}\0`, 148);
    return [header, bytes, Buffer.alloc(-bytes.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

/** What the bzip2 library makes of an SLIST file of XX.STA..HHZ with the samples 1, 2 and 3. */
export const BZIP2_FILE = Buffer.from(
  "QlpoOTFBWSZTWfsXvrwAACffgBAwQAd+ECrnHFCiB84AIABURQ9RtEA0DTTEaGnqDVPKaPRAxANAACLZ5OwRQOVQgMmLkcQMpia0KR4a5HEDMjiqeiiuWxrIN1SrhSgJIBUI06TuWh9pQF7oyiffqDkV4fH+LuSKcKEh9i99eA==",
  "base64",
);
