import { counted, FormatError } from "@seisq/core";

/** What one packed file may expand to, with all that is packed within it. */
export const UNPACK_LIMITS = {
  /** Of each layer: of what a compressor gives, and of all members of zip and tar files together. */
  bytes: 2 ** 30,
  members: 100_000,
  /** A tar.gz file of gzipped files has three. */
  layers: 4,
} as const;

export const tooLarge = (file: string, limitBytes: number, cause?: unknown): FormatError =>
  new FormatError("limit", { file }, `it unpacks to more than the limit of ${limitBytes} bytes; unpack it first`, {
    cause,
  });

/** Counts what a packed file has expanded to. */
export class Allowance {
  readonly #file: string;
  #bytes: number = UNPACK_LIMITS.bytes;
  #members: number = UNPACK_LIMITS.members;

  constructor(file: string) {
    this.#file = file;
  }

  get bytesLeft(): number {
    return this.#bytes;
  }

  /** Counts a member of a zip or tar file, before it is unpacked. Throws if it would be past a limit. */
  takeMember(byteLength: number): void {
    if (--this.#members < 0) {
      const detail = `it holds more than the limit of ${counted(UNPACK_LIMITS.members, "file")}; unpack it first`;
      throw new FormatError("limit", { file: this.#file }, detail);
    }
    this.takeBytes(byteLength);
  }

  takeBytes(byteLength: number): void {
    this.#bytes -= byteLength;
    if (!(this.#bytes >= 0)) throw tooLarge(this.#file, UNPACK_LIMITS.bytes);
  }

  /** Gives back the bytes of a layer that has been replaced by what it unpacks to. */
  giveBack(byteLength: number): void {
    this.#bytes += byteLength;
  }
}
