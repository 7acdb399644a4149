import { hasCode, SECOND_US, SeisqError, type SeisChannel, type Span } from "@seisq/core";
import { readSeisWindow } from "@seisq/formats";
import type { ArchiveView } from "./view.js";

/** A request keeps about this many samples in memory at a time, so that many requests can run at once. */
const CHUNK_SAMPLES = 262_144;

/** A time span of one channel in one file. */
export interface Piece extends Span {
  readonly id: string;
  readonly key: string;
}

/** Reads the samples of a piece in chunks. Each chunk has the channel's notes and fields. */
export async function* chunksOf(
  { archive }: ArchiveView,
  { id, key, startUs, endUs }: Piece,
): AsyncGenerator<SeisChannel> {
  const { source, header } = await archive.header(key).catch((cause: unknown) => {
    throw hasCode(cause, "not-found")
      ? new SeisqError("conflict", `a run has just replaced a file of ${id}; ask again`, { cause })
      : cause;
  });
  for (const { channel, runs } of header.channels) {
    if (channel.id !== id || runs.length === 0) continue;
    const { fs } = channel;
    const stepUs = fs > 0 ? Math.ceil((CHUNK_SAMPLES * SECOND_US) / fs) : Infinity;
    const toUs = Math.min(
      endUs,
      runs.reduce((most, run) => Math.max(most, run.startUs + (fs > 0 ? (run.length * SECOND_US) / fs : 1)), -Infinity),
    );
    for (let fromUs = Math.max(startUs, runs[0]!.startUs); fromUs < toUs; fromUs += stepUs) {
      const [chunk] = await readSeisWindow(
        source,
        header,
        { startUs: fromUs, endUs: Math.min(endUs, fromUs + stepUs) },
        { select: (each) => each === channel },
      );
      if (chunk?.segments.length) yield chunk;
    }
  }
}
