import { closeSync, openSync, writeSync } from "node:fs";

/** A new file, to which structures are added at the end. Their addresses are their offsets in the file. */
export class Output {
  #fd: number | undefined;
  #end: number;

  /** Creates the file, and leaves room at its start for `reservedBytes` that are written later. */
  constructor(path: string, reservedBytes: number) {
    this.#fd = openSync(path, "w");
    this.#end = reservedBytes;
  }

  /** The address that the next structure gets. */
  get end(): number {
    return this.#end;
  }

  /** Returns the address of the bytes. If it fails, the next structure takes their place. */
  append(bytes: Uint8Array): number {
    const address = this.#end;
    this.writeAt(address, bytes);
    this.#end += bytes.length;
    return address;
  }

  writeAt(address: number, bytes: Uint8Array): void {
    if (this.#fd === undefined) throw new Error("the file is closed");
    for (let done = 0; done < bytes.length;)
      done += writeSync(this.#fd, bytes, done, bytes.length - done, address + done);
  }

  /** Does nothing the second time. The system frees a descriptor even if closing it fails. */
  close(): void {
    const fd = this.#fd;
    this.#fd = undefined;
    if (fd !== undefined) closeSync(fd);
  }
}
