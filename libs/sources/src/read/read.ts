// Reads the samples of some channels within a span from the files that a plan names.
import { Archive, EPOCH_KEY, OWN_PREFIX, parseDayKey, provenanceOf } from "@seisq/archive";
import {
  dayOf,
  hasCode,
  overlaps,
  SAMPLE_KEYS,
  uniteSpans,
  withSegments,
  type ChannelEpoch,
  type Finding,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import { decodeRecords, readSeisWindow, scanRecords, type RecordTally } from "@seisq/formats";
import { allocateBytes, release } from "@seisq/kernels";
import { nameIn } from "@seisq/store";
import { byteRangesOf, touchesBytes, type ByteRange } from "../scan/byte-ranges.js";
import { ExtentBuilder } from "../scan/extents.js";
import {
  bytesOf,
  narrowed,
  renamed,
  storeOf,
  type Access,
  type FileIndex,
  type Input,
  type Root,
} from "../scan/file-index.js";
import { indexFile, indexFrom, readWhole } from "../scan/indexing.js";
import { MAX_PART_BYTES, partBytesFor } from "../scan/parts.js";
import { addRecords } from "../scan/record-extents.js";
import { selectionOf, type FileRead, type FileRequest, type SumsById } from "./file-request.js";
import type { FirstReads } from "./first-reads.js";
import type { ReadAhead } from "./read-ahead.js";
import { readListed } from "./read-listed.js";
import type { ScannedRange, ScannedRanges } from "./scanned-ranges.js";
import { Strips } from "./strips.js";
import { copiesWithin, type WholeFiles } from "./whole-files.js";

/** A source has fewer entries than this, so the number of an entry adds less than 1 to a rank. */
const MAX_ENTRIES = 2 ** 24;
/** That of quality code D, for formats that state none. */
const USUAL_RANK = 2;

export interface ReadRequest {
  readonly roots: readonly Root[];
  readonly inputs: readonly Input[];
  readonly ids: readonly string[];
  /** Samples beyond these may come too. */
  readonly spans: readonly Span[];
  /** Is given the epochs that an archive's files name. */
  readonly keepEpoch: (epoch: ChannelEpoch) => Promise<void>;
  readonly wholeFiles: WholeFiles;
  readonly readAhead: ReadAhead;
  readonly firstReads: FirstReads;
  readonly scanned?: ScannedRanges | undefined;
  readonly sums?: SumsById | undefined;
  readonly countsRecords?: boolean;
}

/** What was read of one file. */
export interface FileSamples {
  /** The file as it was planned. */
  readonly planned: Input;
  /** The file as it really was, which differs if it has changed since it was indexed. Undefined if it is gone. */
  readonly actual?: Input;
  /** Not merged. A segment's rank orders it by quality first, and then by the source's entries. */
  readonly channels: SeisChannel[];
  readonly findings: Finding[];
  /** Of its records, if it was read as miniSEED and they were to be counted. */
  readonly tallies?: RecordTally[] | undefined;
  /** The days that it holds as a file of a seisq archive in which they are complete. */
  readonly completeDays: { readonly id: string; readonly day: number }[];
}

const rangesOf = ({ root, file, ids, spans }: FileRequest): ByteRange[] =>
  byteRangesOf(spans.map((span) => narrowed(root, file, ids, span).extents));

/** Reads and scans one part of a range that ends at `end`. It gives undefined if the file is not as its index says. */
async function scanRange(
  { store, file, isFresh }: FileRequest,
  offset: number,
  length: number,
  end: number,
): Promise<ScannedRange | undefined> {
  const got = await store.get(file.key, { offset, length, into: allocateBytes });
  if (!got || (!isFresh && (got.size !== file.size || got.stamp !== file.stamp))) return undefined;
  const { bytes } = got;
  const more = bytes.length === length && offset + length < end;
  return {
    start: offset,
    bytes,
    records: scanRecords(bytes, { file: nameIn(store, file.key), baseOffset: offset, more, hashes: isFresh }),
  };
}

async function readRecords(request: FileRequest): Promise<FileRead> {
  const { store, file, isFresh, scanned } = request;
  const name = nameIn(store, file.key);
  const stampedName = `${file.stamp} ${name}`;
  const channels: SeisChannel[] = [];
  const findings: Finding[] = [];
  const tallies = request.countsRecords ? [] : undefined;
  const builder = new ExtentBuilder();
  // A changed file is read for all the hours that the fingerprint covers, and indexed from those very bytes.
  const ranges = rangesOf(isFresh ? { ...request, spans: [{ startUs: -Infinity, endUs: Infinity }] } : request);
  for (const { start: from, end } of ranges) {
    const partBytes = partBytesFor(store, end - from);
    for (let offset = from, wanted = partBytes; offset < end;) {
      const length = Math.min(end - offset, wanted);
      // Several ranges of one read are not kept, since one that stood for two would give their records twice.
      const mayBeKept = !isFresh && ranges.length === 1 && length === end - from;
      const kept = mayBeKept ? scanned?.get(stampedName, ranges[0]!) : undefined;
      const range = kept ?? (await scanRange(request, offset, length, end));
      if (!range) return undefined;
      if (mayBeKept && !kept) scanned?.offer(stampedName, range);
      const { start, bytes, records } = range;
      const more = bytes.length === length && offset + length < end;
      if (isFresh) addRecords(builder, records, offset);
      const decoded = decodeRecords(bytes, records, {
        file: name,
        baseOffset: start,
        ...selectionOf(request),
        tallies,
        place: (stream, count) => request.strips?.take(stream, count),
        sumsOf: ({ id }) => request.sums?.get(renamed(request.root, id)),
      });
      release(bytes);
      channels.push(...decoded.channels);
      for (const finding of [...records.findings, ...decoded.findings])
        if (finding.kind !== "skipped") findings.push(finding);
      offset = more ? offset + records.consumedBytes : end;
      wanted = records.consumedBytes > 0 ? partBytes : 2 * wanted;
    }
  }
  const known = new Set(findings.map(({ byteOffset }) => byteOffset));
  for (const finding of file.findings ?? []) {
    const mayConcern = finding.startUs !== undefined || touchesBytes(finding, ranges);
    if (mayConcern && !known.has(finding.byteOffset)) findings.push(finding);
  }
  return { channels, findings, tallies, index: isFresh ? indexFrom(file, "records", builder, file.findings) : file };
}

async function decodeWhole({ root, file, ids, spans, isFresh }: FileRequest): Promise<FileRead> {
  const got = await storeOf(root).get(file.key, { into: allocateBytes });
  if (!got || (!isFresh && (got.size !== file.size || got.stamp !== file.stamp))) return undefined;
  const keep = (channel: SeisChannel): SeisChannel[] =>
    ids.includes(renamed(root, channel.id)) ? copiesWithin(channel, spans) : [];
  const { channels, findings, index = file } = await readWhole(root, got.bytes, got, { isIndexed: isFresh, keep });
  for (const { misc } of channels) misc.delete(EPOCH_KEY); // It names an epoch of an archive that is not known here.
  return { channels, findings, index };
}

async function readArchived({ root, file, spans, keepEpoch }: FileRequest): Promise<FileRead> {
  const archive = new Archive(root.location);
  try {
    const { source, header } = await archive.header(file.key);
    const channels: SeisChannel[] = [];
    for (const span of spans) channels.push(...(await readSeisWindow(source, header, span)));
    for (const { channel } of header.channels) {
      const digest = channel.misc.get(EPOCH_KEY);
      if (typeof digest === "string") await keepEpoch(await archive.epochs.get(digest));
    }
    return { channels, findings: [], index: file };
  } catch (error) {
    if (hasCode(error, "not-found")) return undefined;
    throw error;
  }
}

const READERS: Partial<Record<Access, (request: FileRequest) => Promise<FileRead>>> = {
  records: readRecords,
  whole: decodeWhole,
  archive: readArchived,
  listed: readListed,
};

/** The index of a file as it is now or, in an archive, of the file that has taken its place. */
async function indexAgain(root: Root, key: string): Promise<FileIndex | undefined> {
  const old = root.archive ? parseDayKey(key) : undefined;
  const successor = old && (await new Archive(root.location).currentFile(old.id, old.day));
  const info = await storeOf(root).head(successor?.key ?? key);
  return info && indexFile(root, info);
}

function adopted(channel: SeisChannel, root: Root, entry: number, src: string): SeisChannel {
  const misc = new Map(
    [...channel.misc].filter(
      ([name]) => !name.startsWith(OWN_PREFIX) || name === EPOCH_KEY || SAMPLE_KEYS.includes(name),
    ),
  );
  const segments = channel.segments.slice();
  for (let at = 0; at < segments.length; at++) {
    const { startUs, samples, rank: given } = segments[at]!;
    const rank = (given ?? USUAL_RANK) + entry / MAX_ENTRIES;
    if (rank !== given) segments[at] = { startUs, samples, rank };
  }
  const id = renamed(root, channel.id);
  const result = withSegments(channel, segments, { id, src, misc });
  return id === channel.id ? result : result.note(`renamed from ${channel.id}`, "processing");
}

/** The samples and findings of a file, under the ids that the source's `rename` gives them. */
function samplesOfFile(root: Root, planned: Input, result: NonNullable<FileRead>, spans: readonly Span[]): FileSamples {
  const name = nameIn(storeOf(root), result.index.key);
  const channels = result.channels.filter(({ segments }) => segments.length > 0);
  const isRelevant = ({ kind, startUs, endUs }: Finding): boolean =>
    kind !== "skipped" &&
    (startUs === undefined || endUs === undefined || spans.some((span) => overlaps(span, { startUs, endUs })));
  return {
    planned,
    actual: { ...result.index, root: planned.root },
    channels: channels.map((channel) => adopted(channel, root, planned.root, name)),
    findings: result.findings
      .filter(isRelevant)
      .map((finding) => (finding.id === undefined ? finding : { ...finding, id: renamed(root, finding.id) })),
    tallies: result.tallies?.map((tally) => ({ ...tally, id: renamed(root, tally.id) })),
    completeDays: channels
      .filter((channel) => provenanceOf(channel)?.outcome.state === "complete")
      .map(({ id, startUs }) => ({ id: renamed(root, id), day: dayOf(startUs) })),
  };
}

/** An input with its true extents within the reach, which an unscanned one gets only now. */
async function withExtents(
  { roots, ids, readAhead, firstReads }: ReadRequest,
  input: Input,
  reach: Span,
): Promise<Input> {
  if (input.access !== "unscanned") return input;
  const root = roots[input.root]!;
  const index = await firstReads.indexOf(root, input, readAhead.storeOf(input.root));
  return { ...narrowed(root, index, ids, reach), root: input.root };
}

/** `reach` is the span that the inputs were chosen for. A file that has changed is indexed and read anew within it. */
export async function readInputs(request: ReadRequest, reach: Span): Promise<FileSamples[]> {
  const { roots, wholeFiles, readAhead, ids, keepEpoch, inputs, sums, scanned, countsRecords } = request;
  const spans = uniteSpans(request.spans);
  const bytes = inputs.reduce((sum, input) => sum + (input.access === "unscanned" ? input.size : bytesOf([input])), 0);
  const hasParts = inputs.length > 1 || bytes > MAX_PART_BYTES;
  const strips = spans.length === 1 && hasParts ? new Strips(spans[0]!, bytes) : undefined;
  const all: FileSamples[] = [];
  for (const given of inputs) {
    const planned = await withExtents(request, given, reach);
    if (planned !== given && planned.extents.length === 0) continue;
    const root = roots[planned.root]!;
    const attempt = async (file: FileIndex, isFresh: boolean): Promise<FileRead> => {
      const reader = READERS[file.access];
      const store = isFresh ? storeOf(root) : readAhead.storeOf(planned.root);
      return (
        reader &&
        wholeFiles.read(
          planned.root,
          { ids, spans, keepEpoch, root, store, file, isFresh, strips, sums, scanned, countsRecords },
          reader,
        )
      );
    };
    let result = await attempt(planned, false);
    await readAhead.doneWith(planned);
    if (!result) {
      const fresh = await indexAgain(root, planned.key);
      result = fresh && (await attempt(narrowed(root, fresh, ids, reach), true));
    }
    if (result) {
      all.push(samplesOfFile(root, planned, result, spans));
      continue;
    }
    const message = `${nameIn(storeOf(root), planned.key)} vanished or became unreadable during the run`;
    all.push({ planned, channels: [], findings: [{ kind: "warning", message }], completeDays: [] });
  }
  return all;
}
