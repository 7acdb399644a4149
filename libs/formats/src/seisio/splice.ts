import { CODES_OFFSET } from "./table.js";
import { SEIS_VERSION, SIGNATURE } from "./version.js";

const ENTRY_BYTES = 12;
const COLUMNS = 4;

const int64s = (values: readonly number[]): Buffer => Buffer.from(BigInt64Array.from(values, BigInt).buffer);

/**
 * Builds a native file from many objects without keeping them all in memory. Write `head()`, then the result of each
 * `add` call, then `index()`.
 */
export class SeisSplicer {
  readonly #objects: { code: number; byteLength: number; columns: Buffer[] }[] = [];

  /** Takes the result of `encodeSeis` for a single object, and returns only the object's bytes. */
  add(parts: readonly Uint8Array[]): Uint8Array {
    const file = Buffer.concat(parts);
    const pointersAt = file.length - 8 * COLUMNS;
    const pointer = (column: number): number =>
      column < COLUMNS ? Number(file.readBigInt64LE(pointersAt + 8 * column)) : pointersAt;
    const columns: Buffer[] = [0, 1, 2].map((column) =>
      Buffer.from(file.subarray(pointer(column), pointer(column + 1))),
    );
    columns.push(int64s(new Array<number>(columns[0]!.length / 8).fill(this.#objects.length + 1)));
    const body = file.subarray(CODES_OFFSET + ENTRY_BYTES, pointer(0));
    this.#objects.push({ code: file.readUInt32LE(CODES_OFFSET), byteLength: body.length, columns });
    return body;
  }

  /** Where each object starts, and then the index. */
  #offsets(): number[] {
    let offset = CODES_OFFSET + ENTRY_BYTES * this.#objects.length;
    return [offset, ...this.#objects.map(({ byteLength }) => (offset += byteLength))];
  }

  head(): Uint8Array {
    const version = Buffer.from(Float32Array.of(SEIS_VERSION).buffer);
    const codes = Buffer.from(Uint32Array.from(this.#objects, ({ code }) => code).buffer);
    const offsets = int64s(this.#offsets().slice(0, -1));
    return Buffer.concat([Buffer.from(SIGNATURE), version, int64s([this.#objects.length]), codes, offsets]);
  }

  index(): Uint8Array {
    const columns = Array.from({ length: COLUMNS }, (_, column) =>
      Buffer.concat(this.#objects.map((object) => object.columns[column]!)),
    );
    const start = this.#offsets().at(-1)!;
    return Buffer.concat([...columns, int64s(columns.map(({ length }, column) => start + column * length))]);
  }
}
