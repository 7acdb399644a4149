import { toSamples, type Samples } from "@seisq/core";
import {
  allocate,
  LITTLE_ENDIAN,
  PayloadDecoder,
  release,
  sampleNumberAt,
  TileSums,
  VERSION_3,
  type PayloadFault,
  type RecordLoops,
} from "@seisq/kernels";
import { ENCODING, ENCODINGS, UNSTATED_ENCODING } from "./encodings.js";
import { AT3 } from "./header3.js";
import type { RecordFindings } from "./record-findings.js";
import type { RecordIndex } from "./record-index.js";

export interface DecodeContext {
  readonly bytes: Uint8Array;
  readonly index: RecordIndex;
  readonly loops: RecordLoops;
  /** A decoder of the bytes from `payloadsFrom` on. */
  readonly payloads: PayloadDecoder;
  readonly payloadsFrom: number;
  readonly findings: RecordFindings;
}

const FAULTS = {
  "too-few-samples": "fails its integrity check: its Steim frames hold fewer samples than its header says",
  "wrong-last-sample": "fails its integrity check: its Steim differences do not add up to its last sample",
} as const;

/** Decodes the records of one stream into one array. The array is Float32 until a value needs Float64. */
export class StreamDecoder {
  readonly #context: DecodeContext;
  readonly #view: DataView;
  /** The record numbers. Those that decode successfully are compacted to the front. */
  readonly #records: Int32Array;
  #keptCount = 0;
  #samples: Samples;
  #filled = 0;
  /** Those of the Float32 array, which is void once it has been widened. */
  #sums: TileSums | undefined;
  /** The latest samples without a gap that do not fill a tile: their indices, and the number of the sample after them. */
  #unsummed = { first: 0, end: 0, endNumber: NaN };

  /** `records` is overwritten. */
  constructor(context: DecodeContext, records: Int32Array, place: (count: number) => Float32Array | undefined) {
    const { bytes, loops } = context;
    this.#context = context;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const all = loops.totals(records);
    this.#records = all.hasVersion3 ? records.subarray(0, this.#filterByCrc(records)) : records;
    const total = (all.hasVersion3 ? loops.totals(this.#records) : all).sampleCount;
    this.#samples = place(total) ?? allocate(Float32Array, total);
  }

  /**
   * The samples, and the records that they are from. The array has room for the records that failed as well. The sums of
   * its tiles are added to `sums`.
   */
  run(sums?: TileSums): { readonly samples: Samples; readonly kept: Int32Array } {
    this.#sums = sums && new TileSums(sums.withMoments);
    for (let next = 0; next < this.#records.length;) {
      const record = this.#records[next]!;
      const encoding = this.#encodingOf(record);
      if (PayloadDecoder.handles(encoding)) next = this.#decodeBatch(next);
      else {
        if (encoding === UNSTATED_ENCODING) this.#decodeUnstated(record);
        else this.#decodeRare(record, encoding);
        next++;
      }
    }
    if (this.#sums) sums!.include(this.#sums);
    return { samples: this.#samples, kept: this.#records.subarray(0, this.#keptCount) };
  }

  #encodingOf(record: number): number {
    return this.#context.index.coding[record]! & ~(LITTLE_ENDIAN | VERSION_3);
  }

  #isLittleEndian(record: number): boolean {
    return (this.#context.index.coding[record]! & LITTLE_ENDIAN) !== 0;
  }

  /** Compacts the records that pass their CRC check to the front, and returns their number. */
  #filterByCrc(records: Int32Array): number {
    const { index } = this.#context;
    let count = 0;
    for (let at = 0; at < records.length; at++) {
      const record = records[at]!;
      if (!(index.coding[record]! & VERSION_3) || this.#passesCrc(record)) records[count++] = record;
    }
    return count;
  }

  #passesCrc(record: number): boolean {
    const { index, payloads, payloadsFrom } = this.#context;
    const offset = index.offset[record]!;
    const stated = this.#view.getUint32(offset + AT3.crc, true);
    if (stated === 0 || stated === payloads.crc(offset - payloadsFrom, index.length[record]!)) return true;
    this.#drop(record, "fails its integrity check: its CRC does not match");
    return false;
  }

  #add(record: number, encoding: number): boolean {
    const { index, payloads, payloadsFrom } = this.#context;
    const header = index.payloadOffset[record]!;
    const offset = index.offset[record]! + header - payloadsFrom;
    const count = index.sampleCount[record]!;
    return payloads.add(offset, index.length[record]! - header, count, encoding, this.#isLittleEndian(record));
  }

  /** Decodes as many records as one kernel call can, and returns the position to go on from. */
  #decodeBatch(first: number): number {
    const { loops, payloads, payloadsFrom } = this.#context;
    const records = this.#records;
    payloads.fill(loops, records.subarray(first), payloadsFrom);
    const end = first + payloads.decodeInto(this.#samples, this.#filled);
    if (end > first) this.#sumBatch(records[first]!, records[end - 1]!);
    if (this.#keptCount < first) records.copyWithin(this.#keptCount, first, end);
    this.#keptCount += end - first;
    this.#filled += payloads.decodedSamples;
    if (payloads.fault === "needs-float64") this.#widen();
    else if (payloads.fault) {
      this.#drop(records[end]!, FAULTS[payloads.fault]);
      return end + 1;
    }
    return end;
  }

  /** Sums the batch that was just decoded, unless it has a gap. */
  #sumBatch(firstRecord: number, lastRecord: number): void {
    if (!this.#sums) return;
    const { index, payloads } = this.#context;
    const { rateHz } = index.streams[index.stream[firstRecord]!]!;
    const firstNumber = sampleNumberAt(index.startUs[firstRecord]!, rateHz);
    const endNumber = sampleNumberAt(index.startUs[lastRecord]!, rateHz) + index.sampleCount[lastRecord]!;
    if (endNumber - firstNumber !== payloads.decodedSamples) return;
    const earlier = this.#unsummed;
    const first = earlier.end === this.#filled && earlier.endNumber === firstNumber ? earlier.first : this.#filled;
    const end = this.#filled + payloads.decodedSamples;
    const summed = this.#sums.add(this.#samples.subarray(first, end) as Float32Array, endNumber - (end - first));
    this.#unsummed = { first: first + summed, end, endNumber };
  }

  #attempt(record: number, encoding: number): PayloadFault | undefined {
    const { payloads } = this.#context;
    this.#add(record, encoding);
    payloads.decodeInto(this.#samples, this.#filled);
    if (payloads.fault !== "needs-float64") return payloads.fault;
    this.#widen();
    return this.#attempt(record, encoding);
  }

  /**
   * Without blockette 1000 the encoding is unknown, so try Steim-1 and Steim-2 and keep the one that passes its
   * integrity check.
   */
  #decodeUnstated(record: number): void {
    if (!this.#attempt(record, ENCODING.steim1) || !this.#attempt(record, ENCODING.steim2)) this.#keep(record);
    else this.#drop(record, "states no encoding, and fails the integrity checks of Steim-1 and Steim-2");
  }

  #decodeRare(record: number, encoding: number): void {
    const { index } = this.#context;
    const { name, unitBytes, read } = ENCODINGS.get(encoding)!;
    const at = index.offset[record]! + index.payloadOffset[record]!;
    const little = this.#isLittleEndian(record);
    const values = new Float64Array(index.sampleCount[record]!);
    for (let sample = 0; sample < values.length; sample++)
      values[sample] = read!(this.#view, at + sample * unitBytes, little);
    if (values.some(Number.isNaN)) return this.#drop(record, `holds a word that is not valid ${name}`);
    if (this.#samples instanceof Float32Array && toSamples(values) instanceof Float64Array) this.#widen();
    this.#samples.set(values, this.#filled);
    this.#keep(record);
  }

  #widen(): void {
    const narrow = this.#samples;
    this.#sums = undefined;
    this.#samples = allocate(Float64Array, narrow.length);
    for (let sample = 0; sample < this.#filled; sample++) this.#samples[sample] = narrow[sample]!;
    release(narrow);
  }

  #keep(record: number): void {
    this.#records[this.#keptCount++] = record;
    this.#filled += this.#context.index.sampleCount[record]!;
  }

  #drop(record: number, fault: string): void {
    const { index, findings } = this.#context;
    const stream = index.streams[index.stream[record]!]!;
    const facts = { ...stream, startUs: index.startUs[record]!, sampleCount: index.sampleCount[record]! };
    findings.damagedRecord(index.offset[record]!, index.length[record]!, facts, fault);
  }
}
