import { FormatError } from "@seisq/core";
import { LITTLE_ENDIAN, RecordScanner, VERSION_3 } from "@seisq/kernels";
import { capacityOf, ENCODING, ENCODINGS } from "./encodings.js";
import {
  MAX_FIXED_HEADER_BYTES,
  MAX_RATE_HZ,
  MAX_RECORD_DAYS,
  MIN_RATE_HZ,
  maxSamplesInRecord,
  type RecordHeader,
} from "./header.js";
import { HEADER2_BYTES, SEQUENCE_BYTES } from "./header2.js";
import { RecordFinder, type Filler } from "./record-finder.js";
import { RecordFindings, type RecordOrigin } from "./record-findings.js";
import { RecordIndex } from "./record-index.js";
import { timingQualityOf } from "./timing-quality.js";

/** Options of {@link scanRecords}. */
export interface ScanRecordsOptions extends RecordOrigin {
  /**
   * The bytes are one chunk of a longer stream. A partial record at their end is left for the next chunk, and not
   * reported.
   */
  readonly more?: boolean | undefined;
  /** False skips hashing, which halves the time. The hash arrays then hold arbitrary values. */
  readonly hashes?: boolean | undefined;
}

const MAX_BYTES = 2 ** 31;
const MAX_RECORD_BYTES = 2 ** 28;
const USUAL_RECORD_BYTES = 512;
const MAX_SAMPLES_IN_VERSION_2 = 65_535;
const UNFINISHED = { code: "unfinished-record" } as const;
const FILLER_NAMES: Record<Filler, string> = { control: "SEED control headers", noise: "noise records" };

/** What a record is called if it holds no time series. */
function withoutSeries({ sampleCount, encoding, rateHz }: RecordHeader): string | undefined {
  if (encoding === ENCODING.opaque) return "opaque records";
  if (sampleCount === 0) return "records without samples";
  if (encoding === ENCODING.text) return "text records";
  return rateHz === 0 ? "records without a sampling rate" : undefined;
}

/** Why a record's samples cannot be read, as far as its header shows. */
function faultOf({ version, length, encoding, payloadOffset, sampleCount, rateHz }: RecordHeader): string | undefined {
  const known = ENCODINGS.get(encoding);
  if (!known) return `has encoding ${encoding}, which is not supported`;
  if (!(rateHz >= MIN_RATE_HZ && rateHz <= MAX_RATE_HZ)) return `claims a rate of ${rateHz} Hz`;
  if (sampleCount > maxSamplesInRecord(rateHz))
    return `claims ${sampleCount} samples at ${rateHz} Hz, and so spans more than the limit of ${MAX_RECORD_DAYS} days`;
  if (version === 2 && (payloadOffset < HEADER2_BYTES || payloadOffset >= length))
    return `claims that its samples begin at byte ${payloadOffset} of ${length}`;
  if (sampleCount > capacityOf(known, length - payloadOffset))
    return `claims ${sampleCount} samples, more than ${length - payloadOffset} bytes of ${known.name} can hold`;
  return undefined;
}

/** One pass over some bytes. Each step returns where the next begins, or undefined to wait for more bytes. */
class Scan {
  readonly #bytes: Uint8Array;
  readonly #view: DataView;
  readonly #more: boolean;
  readonly #hashes: boolean;
  readonly #scanner: RecordScanner;
  readonly #finder: RecordFinder;
  readonly #findings: RecordFindings;
  readonly #index: RecordIndex;

  constructor(bytes: Uint8Array, options: ScanRecordsOptions, scanner: RecordScanner) {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#more = options.more ?? false;
    this.#hashes = options.hashes ?? true;
    this.#scanner = scanner;
    this.#finder = new RecordFinder(bytes, this.#more);
    this.#findings = new RecordFindings(options);
    this.#index = new RecordIndex(Math.ceil(bytes.length / USUAL_RECORD_BYTES));
  }

  run(): RecordIndex {
    let at = 0;
    while (at < this.#bytes.length) {
      const next = this.#finder.startsRecord(at) ? this.#record(at) : this.#other(at);
      if (next === undefined) break;
      at = next;
    }
    const index = this.#index;
    index.trim();
    index.consumedBytes = at;
    index.findings = this.#findings.list();
    return index;
  }

  #record(at: number): number | undefined {
    const header = this.#finder.header(at);
    if (header === "incomplete") return this.#cutHeader(at);
    if ("fault" in header) return this.#garbage(at, header.fault);
    if (header.length > MAX_RECORD_BYTES)
      return this.#garbage(at, `a record claims a length of ${header.length} bytes`);

    const nestedAt = this.#finder.findNestedRecord(at, header);
    const end = nestedAt ?? Math.min(at + header.length, this.#bytes.length);
    if (end < at + header.length) {
      if (nestedAt === undefined && this.#more) return undefined;
      const cause = nestedAt === undefined ? "is incomplete: the file ends" : "is cut short: another begins";
      const fault = `${cause} after ${end - at} of its ${header.length} bytes`;
      this.#findings.damagedRecord(at, end - at, header, fault, nestedAt === undefined ? UNFINISHED : {});
      return end;
    }

    const skipped = withoutSeries(header);
    const fault = skipped ? undefined : faultOf(header);
    if (skipped) this.#findings.skipped(at, header.length, skipped, header.id);
    else if (fault) this.#findings.damagedRecord(at, header.length, header, fault);
    else this.#list(at, header);
    return header.version === 2 ? this.#scanner.listFrom(end, this.#index, this.#hashes) : end;
  }

  #list(at: number, header: RecordHeader): void {
    const index = this.#index;
    const stream = index.streamNumber(header.id, header.rateHz);
    index.reserve(1);
    const row = index.count++;
    index.stream[row] = stream;
    index.offset[row] = at;
    index.length[row] = header.length;
    index.startUs[row] = header.startUs;
    index.timingQuality[row] = timingQualityOf(this.#view, at, header) ?? NaN;
    index.sampleCount[row] = header.sampleCount;
    index.rank[row] = header.rank;
    index.payloadOffset[row] = header.payloadOffset;
    index.coding[row] =
      header.encoding + (header.littleEndian ? LITTLE_ENDIAN : 0) + (header.version === 3 ? VERSION_3 : 0);
    const unhashed = header.version === 2 ? SEQUENCE_BYTES : 0;
    if (this.#hashes) this.#scanner.hashInto(index, row, at + unhashed, header.length - unhashed);
    // The kernel does not check a record's span, so streams whose records could exceed the limit are not registered
    // with it.
    if (header.version === 2 && maxSamplesInRecord(header.rateHz) >= MAX_SAMPLES_IN_VERSION_2)
      this.#scanner.learn(at, header.length, stream);
    for (const irregularity of header.irregularities)
      this.#findings.assumed(at, header.length, irregularity, header.id);
  }

  #cutHeader(at: number): number | undefined {
    if (this.#finder.nextRecord(at + 1) !== undefined) return this.#garbage(at, "a record is cut short by another");
    if (this.#more) return undefined;
    this.#findings.damagedBytes(at, this.#bytes.length - at, "the last record is incomplete", UNFINISHED);
    return this.#bytes.length;
  }

  #other(at: number): number | undefined {
    const size = this.#bytes.length;
    if (size - at < MAX_FIXED_HEADER_BYTES) return this.#cutHeader(at);
    const filler = this.#finder.fillerAt(at);
    const { end, lastStart } = filler ? this.#finder.fillerExtent(at) : { end: at, lastStart: at };
    if (!filler || end === at) return this.#garbage(at, "no miniSEED record starts here");
    // The next chunk must begin at a record boundary, or filler would be mistaken for corrupt data.
    const next = this.#more && end === size ? lastStart : end;
    if (next === at) return undefined;
    this.#findings.skipped(at, next - at, FILLER_NAMES[filler]);
    return next;
  }

  #garbage(at: number, cause: string): number | undefined {
    const undecided = this.#more ? MAX_FIXED_HEADER_BYTES - 1 : 0;
    const end = this.#finder.nextRecord(at + 1) ?? this.#bytes.length - undecided;
    if (end <= at) return undefined;
    this.#findings.damagedBytes(at, end - at, cause);
    return end;
  }
}

/**
 * Lists the miniSEED 2 and 3 records that have samples and a rate, reading only their headers. All other bytes are
 * reported in `findings`. After damage, the scan resumes at the next record, at any byte offset. The index's arrays
 * come from `allocate`.
 */
export function scanRecords(bytes: Uint8Array, options: ScanRecordsOptions): RecordIndex {
  if (bytes.length > MAX_BYTES)
    throw new FormatError("limit", { file: options.file }, "more than 2 GiB of miniSEED cannot be read in one piece");
  return RecordScanner.over(bytes, (scanner) => new Scan(bytes, options, scanner).run());
}
