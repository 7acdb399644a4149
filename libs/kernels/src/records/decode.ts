import { heapBuffer, isInHeap } from "../heap.js";
import { kernelModule } from "../module.js";
import { withScratch, type Scratch } from "../scratch.js";
import type { RecordLoops } from "./table-loops.js";

const kernel = kernelModule<{
  decode(bytes: number, jobs: number, jobCount: number, work: number, out: number, wide: boolean): number;
  listJobs(
    table: number,
    capacity: number,
    list: number,
    count: number,
    origin: number,
    maxSamples: number,
    jobs: number,
  ): number;
  lastSampleCount(): number;
  lastStatus(): number;
  lastHadLeastInteger(): number;
  recordCrc(record: number, length: number): number;
}>("record-decode");

/** Why a payload was not decoded. */
export type PayloadFault = "needs-float64" | "too-few-samples" | "wrong-last-sample";

const STATUSES = [undefined, "needs-float64", "too-few-samples", "wrong-last-sample"] as const;
const JOB_WORDS = 5; // Offset, length, sample count, encoding, little-endian.
const BATCH_JOBS = 1024;
/** The samples of a batch are still in the L2 cache when they are summed. */
const BATCH_SAMPLES = 65_536;
const SPARE_DIFFERENCES = 112; // A Steim frame is always unpacked whole.
const CRC_HEADER_BYTES = 32;

/** The CRC-32C of a miniSEED 3 record, in which the CRC's own field counts as zero. */
export function miniseedCrc(record: Uint8Array): number {
  if (record.length < CRC_HEADER_BYTES) throw new RangeError("too short for a record");
  return withScratch((scratch) => {
    // Shared memory is copied byte by byte unless both sides are aligned alike.
    const copy = scratch.array(Uint8Array, record.length + 8).subarray(record.byteOffset % 8);
    copy.set(record);
    return kernel().recordCrc(copy.byteOffset, record.length) >>> 0;
  });
}

/** Decodes batches of miniSEED payloads: int16, int32, float32, float64, Steim-1 and Steim-2. */
export class PayloadDecoder {
  /** Why the latest {@link decodeInto} stopped early, if it did. */
  fault: PayloadFault | undefined;
  /** How many samples the latest {@link decodeInto} gave. */
  decodedSamples = 0;
  /** Whether an integer payload has held -2³¹ since this was last set to false. */
  hasLeastInteger = false;
  readonly #address: number;
  readonly #size: number;
  readonly #maxSamples: number;
  readonly #batchSamples: number;
  readonly #jobs: Uint32Array;
  readonly #work: number;
  readonly #tile: number;
  readonly #list: Int32Array;
  #jobCount = 0;
  #sampleCount = 0;

  private constructor(scratch: Scratch, bytes: Uint8Array, maxSamples: number) {
    this.#address = scratch.input(bytes);
    this.#size = bytes.length;
    this.#maxSamples = maxSamples;
    this.#batchSamples = Math.max(BATCH_SAMPLES, maxSamples);
    this.#jobs = scratch.array(Uint32Array, BATCH_JOBS * JOB_WORDS);
    this.#list = scratch.array(Int32Array, BATCH_JOBS);
    this.#work = scratch.bytes((maxSamples + SPARE_DIFFERENCES) * 4);
    this.#tile = scratch.bytes(this.#batchSamples * 8);
  }

  /** Runs a synchronous task with a temporary decoder. No payload in the bytes may have more than `maxSamples`. */
  static over<T>(bytes: Uint8Array, maxSamples: number, task: (decoder: PayloadDecoder) => T): T {
    return withScratch((scratch) => task(new PayloadDecoder(scratch, bytes, maxSamples)));
  }

  /** Whether this is the number of an encoding that the decoder knows. */
  static handles(encoding: number): boolean {
    return encoding === 11 || encoding === 10 || encoding === 1 || (encoding >= 3 && encoding <= 5);
  }

  /** Like {@link miniseedCrc}, for a record among the bytes. */
  crc(offset: number, length: number): number {
    if (!(offset >= 0 && length >= CRC_HEADER_BYTES && offset + length <= this.#size))
      throw new RangeError("the record is not within the bytes");
    return kernel().recordCrc(this.#address + offset, length) >>> 0;
  }

  /** Adds a payload to the batch; false if the batch is too full for it. */
  add(offset: number, length: number, sampleCount: number, encoding: number, littleEndian: boolean): boolean {
    if (!(offset >= 0 && length >= 0 && offset + length <= this.#size && sampleCount <= this.#maxSamples))
      throw new RangeError("the payload is not within the bytes, or has more samples than was said");
    if (this.#jobCount === BATCH_JOBS || this.#sampleCount + sampleCount > this.#batchSamples) return false;
    const jobs = this.#jobs;
    const base = this.#jobCount++ * JOB_WORDS;
    jobs[base] = offset;
    jobs[base + 1] = length;
    jobs[base + 2] = sampleCount;
    jobs[base + 3] = encoding;
    jobs[base + 4] = littleEndian ? 1 : 0;
    this.#sampleCount += sampleCount;
    return true;
  }

  /**
   * Makes a batch of the first of some listed records: as many as fit, and none from one with an encoding that the
   * decoder does not know. The table's offsets count from `origin` bytes before the decoder's.
   */
  fill({ address, capacity }: RecordLoops, list: Int32Array, origin: number): void {
    const first = list.subarray(0, BATCH_JOBS);
    if (!isInHeap(first)) this.#list.set(first);
    const from = (isInHeap(first) ? first : this.#list).byteOffset;
    const jobs = this.#jobs.byteOffset;
    this.#jobCount = kernel().listJobs(address, capacity, from, first.length, origin, this.#batchSamples, jobs);
    this.#sampleCount = kernel().lastSampleCount();
  }

  /**
   * Decodes the batch into `target` from an index, stopping at the first invalid payload, and clears the batch. Returns
   * the number of decoded payloads. The space for the remaining payloads has arbitrary content.
   */
  decodeInto(target: Float32Array | Float64Array, index: number): number {
    const jobCount = this.#jobCount;
    const sampleCount = this.#sampleCount;
    this.#jobCount = this.#sampleCount = 0;
    if (!(index >= 0 && index + sampleCount <= target.length)) throw new RangeError("the samples do not fit");
    const wide = target instanceof Float64Array;
    const inPlace = isInHeap(target);
    const out = inPlace ? target.byteOffset + index * target.BYTES_PER_ELEMENT : this.#tile;
    const done = kernel().decode(this.#address, this.#jobs.byteOffset, jobCount, this.#work, out, wide);
    this.fault = STATUSES[kernel().lastStatus()];
    if (kernel().lastHadLeastInteger()) this.hasLeastInteger = true;
    const decoded = (this.decodedSamples = kernel().lastSampleCount());
    if (!inPlace) {
      const buffer = heapBuffer();
      target.set(wide ? new Float64Array(buffer, out, decoded) : new Float32Array(buffer, out, decoded), index);
    }
    return done;
  }
}
