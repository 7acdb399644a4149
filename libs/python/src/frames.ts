// A frame is the length of its header as four little-endian bytes, the header as JSON, and then some binary parts, such as
// arrays of samples. The header is a list of the message and the sizes of those parts.
import { formatBytes, SeisqError } from "@seisq/core";
import { allocateBytes } from "@seisq/kernels";
import type { Writable } from "node:stream";

const LENGTH_BYTES = 4;
const MAX_HEADER_BYTES = 2 ** 28;

export interface Frame<Message = unknown> {
  readonly message: Message;
  readonly parts: readonly Uint8Array[];
}

/** Writes a frame. Its parts are not copied, so they must stay as they are until this resolves. */
export function writeFrame(
  output: Pick<Writable, "write">,
  message: unknown,
  parts: readonly Uint8Array[] = [],
): Promise<void> {
  const header = Buffer.from(JSON.stringify([message, parts.map(({ length }) => length)]));
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32LE(header.length);
  const pieces = [Buffer.concat([length, header]), ...parts];
  return new Promise((resolve, reject) => {
    for (const piece of pieces.slice(0, -1)) output.write(piece);
    output.write(pieces.at(-1)!, (error) => (error ? reject(error) : resolve()));
  });
}

type MakePart = (byteLength: number) => Uint8Array;

/** Yields each array that is to be filled from the stream next. */
function* arraysToFill<Message>(
  onFrame: (frame: Frame<Message>) => void,
  makePart: MakePart,
): Generator<Uint8Array, never> {
  for (;;) {
    const length = Buffer.alloc(LENGTH_BYTES);
    yield length;
    if (length.readUInt32LE() > MAX_HEADER_BYTES)
      throw new SeisqError("limit", `a message may have up to ${formatBytes(MAX_HEADER_BYTES)} besides its samples`);
    const header = Buffer.allocUnsafe(length.readUInt32LE());
    yield header;
    const [message, sizes] = JSON.parse(header.toString()) as [Message, number[]];
    const parts = sizes.map((size) => makePart(size));
    for (const part of parts) if (part.length > 0) yield part;
    onFrame({ message, parts });
  }
}

/** Puts frames together from the chunks of a stream. By default their parts come from `allocate`. */
export class FrameReader<Message> {
  readonly #arrays: Generator<Uint8Array, never>;
  #array: Uint8Array;
  #filled = 0;

  constructor(onFrame: (frame: Frame<Message>) => void, makePart: MakePart = allocateBytes) {
    this.#arrays = arraysToFill(onFrame, makePart);
    this.#array = this.#arrays.next().value;
  }

  /** It throws if the bytes are no frames, and is of no use afterwards. */
  push(chunk: Uint8Array): void {
    for (let taken = 0; taken < chunk.length;) {
      const { buffer, byteOffset, length } = this.#array;
      const count = Math.min(length - this.#filled, chunk.length - taken);
      // `set` would copy into the kernels' shared memory byte by byte, and `fill` does not.
      if (count > 0) Buffer.from(buffer, byteOffset + this.#filled, count).fill(chunk.subarray(taken, taken + count));
      taken += count;
      this.#filled += count;
      if (this.#filled < length) return;
      this.#array = this.#arrays.next().value;
      this.#filled = 0;
    }
  }
}
