/** A file or object that is read in parts. */
export interface ByteSource {
  /** The name to use in messages. */
  readonly name: string;
  readonly size: number;
  /** Reads `length` bytes from `offset`. Returns fewer only at the end of the source. */
  read(offset: number, length: number): Promise<Uint8Array>;
}
