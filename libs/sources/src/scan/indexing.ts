// Finds out what a file holds, hour by hour.
import { Archive, parseDayKey } from "@seisq/archive";
import { canonicalJson } from "@seisq/build";
import {
  codeOf,
  countBefore,
  eventFieldsOf,
  formatBytes,
  FormatError,
  HOUR_US,
  isDataLoss,
  isEnvironmentFault,
  isGroundMotion,
  MadeUpIds,
  messageOf,
  sampleTimeUs,
  type Finding,
  type Report,
  type SeisChannel,
} from "@seisq/core";
import {
  forEachMember,
  formatNamed,
  formatOfFile,
  formatOfRecordsIn,
  guessFormat,
  HEAD_BYTES,
  holdsRecords,
  isPacked,
  mayHideRecords,
  readMember,
  scanRecords,
  UnreadFormatError,
  whyUnread,
  type Format,
  type KnownMember,
} from "@seisq/formats";
import { allocateBytes, withScope } from "@seisq/kernels";
import { mustGet, nameIn, type ObjectInfo, type Readable } from "@seisq/store";
import { createHash } from "node:crypto";
import { ExtentBuilder } from "./extents.js";
import { storeOf, type Access, type FileIndex, type Root } from "./file-index.js";
import { listedIndex } from "./listed.js";
import { MAX_PART_BYTES, partBytesFor } from "./parts.js";
import { addRecords } from "./record-extents.js";

const MAX_WHOLE_BYTES = 2 ** 31 - 1;
const MAX_FINDINGS_KEPT = 200;

export function indexFrom(
  info: ObjectInfo,
  access: Access,
  builder = new ExtentBuilder(),
  all: readonly Finding[] = [],
): FileIndex {
  const damage = all.filter(({ kind }) => kind === "damaged");
  const findings = damage.slice(0, MAX_FINDINGS_KEPT);
  if (damage.length > findings.length)
    findings.push({
      kind: "damaged",
      message: `${info.key}: ${damage.length - findings.length} more places are damaged`,
    });
  const { key, size, stamp } = info;
  const extents = builder.finish();
  const skippedIds = new Set(all.flatMap(({ kind, id }) => (kind === "skipped" && id !== undefined ? id : [])));
  for (const [id] of builder.streams) skippedIds.delete(id);
  return {
    key,
    size,
    stamp,
    access: extents.length === 0 && damage.some(isDataLoss) ? "unreadable" : access,
    streams: builder.streams,
    extents,
    ...(findings.length > 0 && { findings }),
    ...(skippedIds.size > 0 && { skippedIds: [...skippedIds] }),
  };
}

/** Divides a run of samples by hour. */
function* hoursOf(
  startUs: number,
  length: number,
  rateHz: number,
): Generator<[first: number, end: number, firstUs: number, lastUs: number]> {
  for (let first = 0; first < length;) {
    const firstUs = sampleTimeUs({ startUs }, rateHz, first);
    const end = Math.max(
      first + 1,
      countBefore(startUs, length, rateHz, (Math.floor(firstUs / HOUR_US) + 1) * HOUR_US),
    );
    yield [first, end, firstUs, sampleTimeUs({ startUs }, rateHz, end - 1)];
    first = end;
  }
}

function addHashed(
  builder: ExtentBuilder,
  stream: number,
  firstUs: number,
  lastUs: number,
  ...content: (string | Uint8Array)[]
): void {
  const digest = content.reduce((hash, part) => hash.update(part), createHash("sha1").update(`${firstUs} `)).digest();
  builder.add(stream, firstUs, lastUs, 0, 0, digest.readUInt32LE(0), digest.readUInt32LE(4));
}

function addChannel(builder: ExtentBuilder, channel: SeisChannel): void {
  const { id, fs, gain, units, loc, resp, segments } = channel;
  const stream = builder.stream(id, fs, loc);
  // Ground motion gets no response from metadata, so a result is stale if it was made without regard to that.
  const marks = isGroundMotion(channel) ? ["ground motion"] : [];
  const fields = canonicalJson([id, fs, gain, units, loc, resp, ...eventFieldsOf(channel), ...marks]);
  for (const { startUs, samples, rank } of segments) {
    for (const [first, end, firstUs, lastUs] of hoursOf(startUs, samples.length, fs)) {
      const { buffer, byteOffset, byteLength } = samples.subarray(first, end);
      addHashed(builder, stream, firstUs, lastUs, `${fields} ${rank}`, new Uint8Array(buffer, byteOffset, byteLength));
    }
  }
}

/** The index of a file without waveforms that seisq can read. `warning` is for one of a known format that may have some. */
function foreignIndex(info: ObjectInfo, warning?: string): FileIndex {
  return { ...indexFrom(info, "foreign"), ...(warning && { findings: [{ kind: "warning", message: warning }] }) };
}

interface WholeRead {
  /** Whether to index the file, from the very bytes that were read. */
  readonly isIndexed: boolean;
  /** Gives copies of what is to be kept of a channel, whose own samples are freed when its member has been read. */
  readonly keep: (channel: SeisChannel) => SeisChannel[];
}

/** Reads a file whole. A zip or tar file is read one member at a time. */
export async function readWhole(
  root: Root,
  stored: Uint8Array,
  info: ObjectInfo,
  { isIndexed, keep }: WholeRead,
): Promise<{ channels: SeisChannel[]; findings: Finding[]; index?: FileIndex }> {
  const channels: SeisChannel[] = [];
  const findings: Finding[] = [];
  const report: Report = (finding) => void findings.push(finding);
  const builder = new ExtentBuilder();
  const madeUpIds = new MadeUpIds();
  const holdsWaveforms = ({ holds }: Format): boolean => holds === "waveforms";
  let hasWaveforms = false;

  async function takeMember(member: KnownMember): Promise<void> {
    const { file, bytes, format } = member;
    if (!holdsWaveforms(format)) return;
    const found = await readMember(member, root.options);
    hasWaveforms = true;
    found.findings.forEach(report);
    madeUpIds.separate(found.channels, file, report);
    for (const channel of found.channels) channels.push(...keep(channel));
    if (!isIndexed) return;
    // Records count the same whether or not their file is packed.
    if (holdsRecords(format)) addRecords(builder, scanRecords(bytes, { file }));
    else for (const channel of found.channels) addChannel(builder, channel);
  }

  const request = { file: nameIn(storeOf(root), info.key), format: root.format, isWantedMember: holdsWaveforms };
  try {
    await forEachMember(stored, request, report, (member) => withScope(() => takeMember(member)));
  } catch (error) {
    if (codeOf(error) !== "unknown-format") throw error;
    return {
      channels,
      findings: [],
      index: foreignIndex(info, error instanceof UnreadFormatError ? error.message : undefined),
    };
  }
  if (!hasWaveforms) return { channels, findings: [], index: foreignIndex(info) };
  return { channels, findings, ...(isIndexed && { index: indexFrom(info, "whole", builder, findings) }) };
}

async function indexRecords(store: Readable, info: ObjectInfo, head: Uint8Array): Promise<FileIndex> {
  const builder = new ExtentBuilder();
  const findings: Finding[] = [];
  const partBytes = partBytesFor(store, info.size);
  for (let offset = 0, wanted = partBytes; offset < info.size;) {
    const length = Math.min(wanted, info.size - offset);
    const consumedBytes = await withScope(async () => {
      const bytes =
        offset === 0 && head.length === length
          ? head
          : (await mustGet(store, info.key, { offset, length, into: allocateBytes })).bytes;
      const more = bytes.length === length && offset + length < info.size;
      const records = scanRecords(bytes, { file: nameIn(store, info.key), baseOffset: offset, more });
      addRecords(builder, records, offset);
      for (const finding of records.findings) findings.push(finding);
      return more ? records.consumedBytes : Infinity;
    });
    offset += consumedBytes;
    wanted = consumedBytes > 0 ? partBytes : 2 * wanted;
  }
  return indexFrom(info, "records", builder, findings);
}

/** An archive's files never change, and their fingerprints stand for their content: so the header is enough. */
async function indexArchived(root: Root, info: ObjectInfo): Promise<FileIndex> {
  const { header } = await new Archive(root.location).header(info.key);
  const builder = new ExtentBuilder();
  const { fingerprint } = parseDayKey(info.key)!;
  for (const { channel, runs } of header.channels) {
    const stream = builder.stream(channel.id, channel.fs, channel.loc);
    for (const { startUs, length } of runs) {
      for (const [, , firstUs, lastUs] of hoursOf(startUs, length, channel.fs))
        addHashed(builder, stream, firstUs, lastUs, fingerprint);
    }
  }
  return indexFrom(info, "archive", builder);
}

/** A file whose start is of no known format may be miniSEED with a damaged start, so all of it is searched for records. */
async function findFormat(root: Root, { key, size }: ObjectInfo, head: Uint8Array): Promise<Format | undefined> {
  if (head.length === size) return formatOfFile(head);
  let format = guessFormat(head, size)?.format;
  if (!mayHideRecords(head, size)) return format;
  for (let offset = 0; !format && offset < size; offset += MAX_PART_BYTES) {
    format = await withScope(async () => {
      const { bytes } = await mustGet(storeOf(root), key, { offset, length: MAX_PART_BYTES, into: allocateBytes });
      return formatOfRecordsIn(bytes, offset + MAX_PART_BYTES >= size);
    });
  }
  return format;
}

async function indexAny(root: Root, info: ObjectInfo, store: Readable): Promise<FileIndex> {
  if (root.archive) return indexArchived(root, info);
  if (info.size === 0) return indexFrom(info, "foreign");
  const length = info.size <= MAX_PART_BYTES ? info.size : HEAD_BYTES;
  const head = (await mustGet(store, info.key, { length, into: allocateBytes })).bytes;
  if (!isPacked(head)) {
    const format = root.format ? formatNamed(root.format) : await findFormat(root, info, head);
    const unread = format ? undefined : whyUnread(head);
    if (format?.holds !== "waveforms") return foreignIndex(info, unread && `${nameIn(store, info.key)}: ${unread}`);
    if (holdsRecords(format)) return indexRecords(store, info, head);
  }
  if (info.size > MAX_WHOLE_BYTES)
    throw new FormatError(
      "limit",
      { file: nameIn(store, info.key) },
      `only miniSEED files may be larger than ${formatBytes(MAX_WHOLE_BYTES)}`,
    );
  const bytes = length === info.size ? head : (await mustGet(store, info.key, { into: allocateBytes })).bytes;
  return (await readWhole(root, bytes, info, { isIndexed: true, keep: () => [] })).index!;
}

/** Indexes a file under the size and stamp that were seen before reading it, so that any later change shows. */
export async function indexFile(root: Root, info: ObjectInfo, store: Readable = storeOf(root)): Promise<FileIndex> {
  try {
    return listedIndex(root, info) ?? (await indexAny(root, info, store));
  } catch (error) {
    if (isEnvironmentFault(error)) throw error;
    const message =
      error instanceof FormatError ? error.message : `${nameIn(storeOf(root), info.key)}: ${messageOf(error)}`;
    return indexFrom(info, "unreadable", undefined, [{ kind: "damaged", message }]);
  }
}
