// Channel ids, to and from the codes of version 2 and the FDSN source identifiers of version 3.
import { SeisqError, splitId } from "@seisq/core";

/** The codes of a version 2 header in their order, with their offsets from the first. */
const FIELDS = {
  station: { offset: 0, width: 5 },
  location: { offset: 5, width: 2 },
  channel: { offset: 7, width: 3 },
  network: { offset: 10, width: 2 },
} as const;
const CODES_BYTES = 12;
const MAX_SOURCE_ID_BYTES = 255;
const DOT = 0x2e;
const DELETE = 0x7f;

/**
 * Reads Latin-1 text up to a NUL, without spaces and control characters. The standard allows only ASCII, but dropping
 * other letters could give two stations the same code. A dot would split an id, so it is read as `_`.
 */
export function readCode(bytes: Uint8Array, offset: number, width: number): string {
  let code = "";
  for (let at = offset; at < offset + width && bytes[at] !== 0; at++) {
    const byte = bytes[at]!;
    if (byte > 0x20 && byte !== DELETE) code += byte === DOT ? "_" : String.fromCharCode(byte);
  }
  return code;
}

export function idFromCodes(bytes: Uint8Array, at: number): string {
  const code = ({ offset, width }: { offset: number; width: number }): string => readCode(bytes, at + offset, width);
  return `${code(FIELDS.network)}.${code(FIELDS.station)}.${code(FIELDS.location)}.${code(FIELDS.channel)}`;
}

/**
 * FDSN:NET_STA_LOC_B_S_SS as NET.STA.LOC.CHA. Band, source and subsource are run together if each is one character at
 * most, and otherwise keep their underscores. An identifier of any other scheme becomes the station code.
 */
export function idFromSourceId(sourceId: string): string {
  const codes = /^X?FDSN:(.*)$/.exec(sourceId)?.[1]?.split("_") ?? [];
  if (codes.length < 4) return `.${sourceId}..`;
  const channel = codes.slice(3);
  return [...codes.slice(0, 3), channel.join(channel.every((code) => code.length <= 1) ? "" : "_")].join(".");
}

function cannotWrite(id: string, version: number, reason: string): SeisqError {
  return new SeisqError("unsupported", `${id} cannot be written as miniSEED ${version}: ${reason}`);
}

function checkCharacters(id: string, version: number): void {
  if (/[^!-~\x80-\xff]/.test(id))
    throw cannotWrite(id, version, "its codes may hold only Latin-1 characters, and no blanks");
  if (splitId(id).channel.includes("."))
    throw cannotWrite(id, version, "it has more than the four codes NET.STA.LOC.CHA");
}

/** The 12 bytes of a version 2 header that name a channel. */
export function codesFromId(id: string): Uint8Array {
  checkCharacters(id, 2);
  const codes = splitId(id);
  const bytes = new Uint8Array(CODES_BYTES).fill(0x20);
  for (const name of Object.keys(FIELDS) as (keyof typeof FIELDS)[]) {
    const { offset, width } = FIELDS[name];
    if (codes[name].length > width)
      throw cannotWrite(id, 2, `its ${name} code "${codes[name]}" is longer than ${width} characters; use miniSEED 3`);
    bytes.set(Buffer.from(codes[name], "latin1"), offset);
  }
  return bytes;
}

export function sourceIdFromId(id: string): Uint8Array {
  checkCharacters(id, 3);
  const { network, station, location, channel } = splitId(id);
  if (`${network}${station}${location}`.includes("_"))
    throw cannotWrite(
      id,
      3,
      "an underscore separates codes there, so a network, station or location code cannot hold one",
    );
  const parts = channel.includes("_") ? channel.split("_") : [channel.charAt(0), channel.charAt(1), channel.charAt(2)];
  const sourceId = `FDSN:${[network, station, location, ...parts].join("_")}`;
  if (parts.length !== 3 || splitId(idFromSourceId(sourceId)).channel !== channel)
    throw cannotWrite(
      id,
      3,
      `its channel code "${channel}" is neither up to three characters nor BAND_SOURCE_SUBSOURCE`,
    );
  if (sourceId.length > MAX_SOURCE_ID_BYTES)
    throw cannotWrite(id, 3, `its source identifier would be longer than ${MAX_SOURCE_ID_BYTES} characters`);
  return Buffer.from(sourceId, "latin1");
}
