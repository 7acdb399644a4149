// Reads an object that has no index. Of a neighbouring day only one end is needed, and is fetched by a guess of its size.
import { DAY_US, daySpan, HOUR_US, SECOND_US, type Finding, type Span } from "@seisq/core";
import { decodeRecords, scanRecords, type RecordIndex } from "@seisq/formats";
import { allocateBytes, release } from "@seisq/kernels";
import { nameIn } from "@seisq/store";
import { announcedIn } from "../scan/listed.js";
import { selectionOf, type FileRead, type FileRequest } from "./file-request.js";

const BLOCK_BYTES = 8192;

function lastUsOf({ startUs, sampleCount, streams, stream }: RecordIndex, record: number): number {
  return startUs[record]! + ((sampleCount[record]! - 1) * SECOND_US) / streams[stream[record]!]!.rateHz;
}

/** Whether records from one end of a file are in order and reach past what is needed, so that the rest holds none of it. */
function suffice(records: RecordIndex, isTail: boolean, needed: Span): boolean {
  const { count, startUs } = records;
  for (let record = 1; record < count; record++) if (startUs[record]! < startUs[record - 1]!) return false;
  return count > 0 && (isTail ? lastUsOf(records, 0) < needed.startUs : startUs[count - 1]! >= needed.endUs);
}

function strays(records: RecordIndex, id: string, day: Span, file: string): Finding[] {
  let count = 0;
  for (let record = 0; record < records.count; record++) {
    if (
      records.streams[records.stream[record]!]!.id !== id ||
      records.startUs[record]! < day.startUs - HOUR_US ||
      lastUsOf(records, record) > day.endUs + HOUR_US
    )
      count++;
  }
  const message = `${file}: ${count} records hold another channel or day than its name says, and may be left out; with "layout: none" they are found`;
  return count > 0 ? [{ kind: "dropped", message }] : [];
}

/** The name of an object does not tell that it holds a log. */
function withoutSeries({ count, findings }: RecordIndex): Finding[] {
  return findings.flatMap((finding) =>
    count === 0 && finding.kind === "skipped" ? { ...finding, kind: "dropped" } : [],
  );
}

export async function readListed(request: FileRequest): Promise<FileRead> {
  const { root, store, file, spans, isFresh } = request;
  const name = nameIn(store, file.key);
  const announced = announcedIn(root, file.key)!;
  const day = daySpan(announced.day);
  const needed = { startUs: spans[0]!.startUs, endUs: spans.at(-1)!.endUs };
  const isTail = day.endUs - needed.startUs < needed.endUs - day.startUs;
  const share = Math.max(0, isTail ? day.endUs - needed.startUs : needed.endUs - day.startUs) / DAY_US;
  for (let wanted = 1.5 * share * file.size + 2 * BLOCK_BYTES; ; wanted *= 4) {
    const isWhole = wanted > file.size / 2;
    const offset = isWhole || !isTail ? 0 : Math.floor((file.size - wanted) / BLOCK_BYTES) * BLOCK_BYTES;
    const got = await store.get(file.key, {
      offset,
      length: isWhole || isTail ? undefined : Math.ceil(wanted),
      into: allocateBytes,
    });
    if (!got || (!isFresh && got.stamp !== file.stamp)) return undefined;
    const origin = { file: name, baseOffset: offset };
    const records = scanRecords(got.bytes, { ...origin, more: !isWhole && !isTail, hashes: false });
    const tallies = request.countsRecords ? [] : undefined;
    const decoded =
      isWhole || suffice(records, isTail, needed)
        ? decodeRecords(got.bytes, records, { ...origin, ...selectionOf(request), tallies })
        : undefined;
    release(got.bytes);
    if (!decoded) continue;
    const isOwnDay = isWhole && needed.startUs <= day.startUs + HOUR_US && needed.endUs >= day.endUs - HOUR_US;
    const findings = [
      ...(isWhole && share > 0 ? records.findings : []),
      ...(isOwnDay ? [...strays(records, announced.id, day, name), ...withoutSeries(records)] : []),
      ...decoded.findings,
    ];
    return { channels: decoded.channels, findings, index: file, tallies };
  }
}
