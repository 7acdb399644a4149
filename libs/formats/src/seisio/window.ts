import {
  countBefore,
  FormatError,
  sampleTimeUs,
  type ByteSource,
  type Run,
  type Samples,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import { allocate, copyInto, release } from "@seisq/kernels";
import { FRAME_HEADER_BYTES } from "./blosc-frame.js";
import { Frame, type Extent } from "./blosc-read.js";
import { readExactly, type SeisHeader, type SeisHeaderChannel } from "./header.js";
import { repeat } from "./reader.js";
import { allocateSamples, segmentsOf, type SampleRange } from "./samples.js";
import { bytesOf } from "./writer.js";

/**
 * A frame up to this size is fetched whole. For a larger one, the first read covers the header and about 1,000 table
 * entries.
 */
const SMALL_FRAME_BYTES = 65_536;
const FRAME_HEAD_BYTES = 4096;

/** Plain samples that are no farther apart than this are fetched together. */
const NEAR_SAMPLES = 16_384;

/** Blocks that lie end to end are fetched together, up to this size. */
const MAX_READ_BYTES = 8 * 2 ** 20;

/** Options of {@link readSeisWindow}. */
export interface SeisWindowOptions {
  /** Which channels to read; all by default. */
  readonly select?: (channel: SeisChannel) => boolean;
}

/** Fetches a range of a channel's samples or frame. */
type Fetch = (offset: number, length: number) => Promise<Uint8Array>;

function clipRuns(runs: readonly Run[], rateHz: number, { startUs, endUs }: Span): Run[] {
  return runs.flatMap((run) => {
    const first = countBefore(run.startUs, run.length, rateHz, startUs);
    const end = countBefore(run.startUs, run.length, rateHz, endUs);
    return first < end
      ? [{ startUs: sampleTimeUs(run, rateHz, first), first: run.first + first, length: end - first }]
      : [];
  });
}

/** The sample ranges that cover the runs. Ranges that are at most `near` samples apart are joined. */
function cover(runs: readonly Run[], near: number): Extent[] {
  const ranges: { start: number; end: number }[] = [];
  for (const { first, length } of runs) {
    const last = ranges.at(-1);
    if (last && first - last.end <= near) last.end = first + length;
    else ranges.push({ start: first, end: first + length });
  }
  return ranges;
}

/** Fills `samples` with those of a frame from index `first` on. */
async function readBlocks(
  fetch: Fetch,
  frame: Frame,
  extents: readonly Extent[],
  { first, samples }: SampleRange,
): Promise<void> {
  const { blockSamples, width } = frame;
  const firstBlock = Math.floor(first / blockSamples);
  const blocks = repeat(Math.ceil((first + samples.length) / blockSamples) - firstBlock, (index) => firstBlock + index);
  const reads: { start: number; end: number; blocks: number[] }[] = [];
  for (const block of blocks.sort((a, b) => extents[a]!.start - extents[b]!.start)) {
    const { start, end } = extents[block]!;
    const last = reads.at(-1);
    if (last?.end === start && end - last.start <= MAX_READ_BYTES) {
      last.end = end;
      last.blocks.push(block);
    } else reads.push({ start, end, blocks: [block] });
  }

  const target = bytesOf(samples);
  for (const read of reads) {
    const bytes = await fetch(read.start, read.end - read.start);
    for (const block of read.blocks) {
      const extent = extents[block]!;
      const packed = bytes.subarray(extent.start - read.start, extent.end - read.start);
      const at = (block * blockSamples - first) * width;
      const size = frame.lengthOf(block) * width;
      if (at >= 0 && at + size <= target.length) {
        frame.decodeBlock(block, extent, packed, target.subarray(at, at + size));
        continue;
      }
      const whole = allocate(Uint8Array, size);
      frame.decodeBlock(block, extent, packed, whole);
      copyInto(target, whole.subarray(Math.max(-at, 0), target.length - at), Math.max(at, 0));
      release(whole);
    }
  }
}

async function readSampleRanges(
  source: ByteSource,
  header: SeisHeader,
  entry: SeisHeaderChannel,
  runs: readonly Run[],
): Promise<SampleRange[]> {
  const { byteOffset, byteLength, width, sampleCount } = entry;
  const place = { file: source.name, byteOffset };
  let head = header.head.subarray(byteOffset, byteOffset + byteLength);
  const fetch: Fetch = async (offset, length) =>
    offset + length <= head.length
      ? head.subarray(offset, offset + length)
      : readExactly(source, byteOffset + offset, length);

  let frame: Frame | undefined;
  if (entry.compressed) {
    head = await fetch(0, byteLength <= SMALL_FRAME_BYTES ? byteLength : FRAME_HEAD_BYTES);
    frame = new Frame(head, byteLength, width, place);
    if (frame.sampleCount !== sampleCount) {
      const detail = `${entry.channel.id} has ${frame.sampleCount} samples, but its time matrix is for ${sampleCount}`;
      throw new FormatError("malformed", place, detail);
    }
  }
  const blocks = frame && !frame.stored ? { frame, extents: frame.extents(await fetch(0, frame.tableEnd)) } : undefined;
  const ranges: SampleRange[] = [];
  for (const { start, end } of cover(runs, blocks?.frame.blockSamples ?? NEAR_SAMPLES)) {
    const samples: Samples = allocateSamples(width, end - start, place);
    if (blocks) await readBlocks(fetch, blocks.frame, blocks.extents, { first: start, samples });
    else copyInto(bytesOf(samples), await fetch((frame ? FRAME_HEADER_BYTES : 0) + start * width, samples.byteLength));
    ranges.push({ first: start, samples });
  }
  return ranges;
}

/**
 * Reads the selected channels' samples within a span. A channel without samples in the span has no segments. Only the
 * blocks that hold those samples are fetched. Samples come from `allocate`.
 */
export async function readSeisWindow(
  source: ByteSource,
  header: SeisHeader,
  span: Span,
  { select }: SeisWindowOptions = {},
): Promise<SeisChannel[]> {
  const channels: SeisChannel[] = [];
  for (const entry of header.channels) {
    const { channel } = entry;
    if (select && !select(channel)) continue;
    const runs = clipRuns(entry.runs, channel.fs, span);
    const ranges = runs.length > 0 ? await readSampleRanges(source, header, entry, runs) : [];
    channels.push(channel.with({ segments: segmentsOf(runs, channel.fs, ranges) }));
  }
  return channels;
}
