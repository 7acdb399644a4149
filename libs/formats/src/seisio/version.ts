import { SeisqError } from "@seisq/core";
import { Reader } from "./reader.js";

export const SIGNATURE = "SEISIO";

/** The version of the native format that seisq writes. */
export const SEIS_VERSION = 0.54;

export const READABLE_VERSIONS = [0.5, 0.51, 0.52, 0.53, SEIS_VERSION];

export const hasSignature = (head: Uint8Array): boolean =>
  String.fromCharCode(...head.subarray(0, SIGNATURE.length)) === SIGNATURE;

/** Reads the start of a file. The version is stored in single precision, and given as the decimal that was meant. */
export function readVersion(reader: Reader): number {
  if (!hasSignature(reader.slice(SIGNATURE.length, "the signature")))
    throw reader.error(`a native SeisIO file begins with "${SIGNATURE}", and this does not`, 0, "unknown-format");
  const stored = reader.f32();
  const short = Number(stored.toPrecision(6));
  return Math.fround(short) === stored ? short : stored;
}

/** The version that a native file states, such as 0.54, even if it cannot be read. Its first 10 bytes are enough. */
export const seisVersionOf = (bytes: Uint8Array, file = "the file"): number => readVersion(new Reader(bytes, file));

/** A copy of a native file, or of its first 10 bytes or more, that states another version. Nothing is converted. */
export function withSeisVersion(bytes: Uint8Array, version: number, file = "the file"): Uint8Array {
  seisVersionOf(bytes, file);
  if (!(version > 0 && Number.isFinite(Math.fround(version))))
    throw new SeisqError("bad-argument", `${version} is not a version; the present one is ${SEIS_VERSION}`);
  const copy = new Uint8Array(bytes);
  new DataView(copy.buffer).setFloat32(SIGNATURE.length, version, true);
  return copy;
}
