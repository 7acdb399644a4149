// One pair of files: the traces in HDF5 and their rows in CSV.
import { appendFileSync, createReadStream, rmSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import type { Samples } from "@seisq/core";
import type { File as Hdf5File, Group } from "h5wasm/node";
import type { Hdf5 } from "../asdf/hdf5.js";
import { csvRow, type CsvValue } from "../common/csv.js";

const BLOCK_BYTES = 2 ** 24;
const MAX_BLOCK_ROWS = 1024;
const SPOOL_CHARACTERS = 2 ** 18;

interface Block {
  readonly values: Samples;
  name: string;
  rows: number;
}

/** The HDF5 file. Each split has its own blocks, so that reading one split loads no data of another. */
export class WaveformFile {
  private readonly file: Hdf5File;
  private readonly data: Group;
  private readonly samples: number;
  private readonly blocks = new Map<string, Block>();
  private readonly nextBlockName: () => string;

  constructor(h5: Hdf5, path: string, samples: number, nextBlockName: () => string) {
    this.file = new h5.File(path, "w");
    this.data = this.file.create_group("data");
    this.samples = samples;
    this.nextBlockName = nextBlockName;
  }

  /** Adds a copy of a row, and returns its `trace_name`. */
  add(split: string, row: Samples): string {
    const Type = row instanceof Float64Array ? Float64Array : Float32Array;
    const key = `${split} ${Type.name}`;
    const length = 3 * this.samples;
    let block = this.blocks.get(key);
    if (!block) {
      const capacity = Math.min(MAX_BLOCK_ROWS, Math.ceil(BLOCK_BYTES / length / Type.BYTES_PER_ELEMENT));
      this.blocks.set(key, (block = { values: new Type(capacity * length), name: "", rows: 0 }));
    }
    if (block.rows * length === block.values.length) this.store(block);
    if (block.rows === 0) block.name = this.nextBlockName();
    const index = block.rows++;
    block.values.set(row, index * length);
    return `${block.name}$${index},:3,:${this.samples}`;
  }

  finish(): void {
    for (const block of this.blocks.values()) this.store(block);
    this.close();
  }

  close(): void {
    this.file.close();
  }

  private store(block: Block): void {
    const { name, rows, values } = block;
    const dtype = values instanceof Float64Array ? "<d" : "<f";
    this.data.create_dataset({
      name,
      data: values.subarray(0, rows * 3 * this.samples),
      shape: [rows, 3, this.samples],
      dtype,
    });
    block.rows = 0;
  }
}

/** Adds the group `data_format` to a finished file. Its values are known only after the last chunk is written. */
export function addDataFormat(
  h5: Hdf5,
  path: string,
  format: Readonly<Record<string, string | number | undefined>>,
): void {
  const file = new h5.File(path, "a");
  try {
    const group = file.create_group("data_format");
    for (const [name, data] of Object.entries(format))
      if (data !== undefined) group.create_dataset({ name, data, dtype: typeof data === "number" ? "<d" : "S" });
  } finally {
    file.close();
  }
}

/** The CSV file. A new phase adds a column, so rows are spooled to a temporary file until the header is known. */
export class MetadataFile {
  private readonly path: string;
  private readonly columns: ReadonlySet<string>;
  private waiting = "";

  /** All chunks share `columns`, which grows as rows are made. */
  constructor(path: string, columns: ReadonlySet<string>) {
    this.path = path;
    this.columns = columns;
  }

  add(cells: Readonly<Record<string, CsvValue>>): void {
    const line = csvRow(Array.from(this.columns, (name) => cells[name])).slice(0, -1);
    this.waiting += `${JSON.stringify([line, this.columns.size])}\n`;
    if (this.waiting.length > SPOOL_CHARACTERS) this.spool();
  }

  spool(): void {
    appendFileSync(`${this.path}.rows`, this.waiting);
    this.waiting = "";
  }

  async finish(): Promise<void> {
    this.spool();
    writeFileSync(this.path, csvRow([...this.columns]));
    let text = "";
    for await (const spooled of createInterface({ input: createReadStream(`${this.path}.rows`) })) {
      const [line, width] = JSON.parse(spooled) as [string, number];
      text += `${line}${",".repeat(this.columns.size - width)}\n`;
      if (text.length < SPOOL_CHARACTERS) continue;
      appendFileSync(this.path, text);
      text = "";
    }
    appendFileSync(this.path, text);
    rmSync(`${this.path}.rows`);
  }
}
