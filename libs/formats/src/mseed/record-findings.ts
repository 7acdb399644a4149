import { formatPlace, formatSpan, sampleTimeUs, type Finding } from "@seisq/core";
import type { RecordHeader } from "./header.js";

/** The file that some bytes come from. */
export interface RecordOrigin {
  /** Its name, for messages. */
  readonly file: string;
  /** Where in the file the bytes begin. It only shifts the offsets in findings. */
  readonly baseOffset?: number | undefined;
}

type RecordFacts = Pick<RecordHeader, "id" | "rateHz" | "startUs" | "sampleCount">;

interface FindingGroup {
  readonly kind: "skipped" | "assumed";
  readonly id: string | undefined;
  readonly what: string;
  readonly offset: number;
  end: number;
  bytes: number;
  times: number;
}

/**
 * Builds the findings for miniSEED records. Each damaged range is listed separately; other findings are grouped by
 * cause and channel.
 */
export class RecordFindings {
  readonly #file: string;
  readonly #baseOffset: number;
  readonly #damage: Finding[] = [];
  readonly #groups = new Map<string, FindingGroup>();

  constructor({ file, baseOffset = 0 }: RecordOrigin) {
    this.#file = file;
    this.#baseOffset = baseOffset;
  }

  #place(offset: number): string {
    return formatPlace({ file: this.#file, byteOffset: this.#baseOffset + offset });
  }

  #addDamage(offset: number, byteLength: number, cause: string, details: Partial<Finding> = {}): void {
    const loss = byteLength === 1 ? "1 byte is left out" : `${byteLength} bytes are left out`;
    const message = `${this.#place(offset)}: ${cause}; ${loss}`;
    this.#damage.push({ ...details, kind: "damaged", message, byteOffset: this.#baseOffset + offset, byteLength });
  }

  damagedBytes(offset: number, length: number, cause: string, code: Pick<Finding, "code"> = {}): void {
    this.#addDamage(offset, length, cause, code);
  }

  /** `fault` is worded to follow "the record". */
  damagedRecord(
    offset: number,
    length: number,
    record: RecordFacts,
    fault: string,
    code: Pick<Finding, "code"> = {},
  ): void {
    const { id, rateHz, startUs, sampleCount: count } = record;
    const endUs = sampleTimeUs(record, rateHz, count);
    if (endUs > startUs && Number.isSafeInteger(endUs)) {
      const cause = `the record of ${id} for ${formatSpan({ startUs, endUs })} ${fault}`;
      this.#addDamage(offset, length, cause, { ...code, id, startUs, endUs, count });
    } else this.#addDamage(offset, length, `a record of ${id} ${fault}`, { ...code, id });
  }

  /** `what` names such records, in the plural. */
  skipped(offset: number, length: number, what: string, id?: string): void {
    this.#addToGroup("skipped", offset, length, what, id);
  }

  /** `what` is worded to follow "has". */
  assumed(offset: number, length: number, what: string, id: string): void {
    this.#addToGroup("assumed", offset, length, what, id);
  }

  #addToGroup(kind: FindingGroup["kind"], offset: number, length: number, what: string, id: string | undefined): void {
    const key = `${what} ${id}`;
    const item = this.#groups.get(key) ?? { kind, id, what, offset, end: 0, bytes: 0, times: 0 };
    item.end = offset + length;
    item.bytes += length;
    item.times++;
    this.#groups.set(key, item);
  }

  #toFinding({ kind, id, what, offset, end, bytes, times }: FindingGroup): Finding {
    const adjacent = end - offset === bytes;
    const ofChannel = id === undefined ? "" : ` of ${id}`;
    const subject = times === 1 ? `a record of ${id} has` : `${times} records of ${id} have`;
    const sentence = kind === "skipped" ? `skipped ${bytes} bytes of ${what}${ofChannel}` : `${subject} ${what}`;
    return {
      kind,
      message: `${this.#place(offset)}${adjacent ? "" : " and later"}: ${sentence}`,
      ...(id !== undefined && { id }),
      byteOffset: this.#baseOffset + offset,
      ...(adjacent && { byteLength: bytes }),
    };
  }

  /** All findings, in the order of their first bytes. */
  list(): Finding[] {
    const grouped = [...this.#groups.values()].map((item) => this.#toFinding(item));
    return [...this.#damage, ...grouped].sort((a, b) => a.byteOffset! - b.byteOffset!);
  }
}
