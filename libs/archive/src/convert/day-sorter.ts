import {
  compareText,
  countBefore,
  dayOf,
  daySpan,
  sampleTimeUs,
  sliceSegment,
  type Segment,
  type SeisChannel,
} from "@seisq/core";
import { checkDaysOfSlowChannel } from "@seisq/formats";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import type { SdsDay } from "../sds/keys.js";
import { sampleBytes } from "../writers/joining.js";
import { appendParts } from "../writers/target.js";

const HELD_BYTES = 2 ** 27;

interface Piece {
  readonly channel: SeisChannel;
  /** Where its segments are, once they have left memory. */
  path?: string;
}

/** A channel's segments by day, divided at midnight. */
export function splitByDay(channel: SeisChannel): Map<number, Segment[]> {
  const { segments, fs } = channel;
  const days = new Map<number, Segment[]>();
  for (const segment of segments) {
    const { length } = segment.samples;
    for (let first = 0, end; first < length; first = end) {
      const day = dayOf(sampleTimeUs(segment, fs, first));
      end = countBefore(segment.startUs, length, fs, daySpan(day).endUs);
      if (!days.has(day)) days.set(day, []);
      days.get(day)!.push(sliceSegment(segment, fs, first, end));
      checkDaysOfSlowChannel(channel, days.size);
    }
  }
  return days;
}

/** Sorts samples that come in any order by channel and day. What does not fit in memory waits in temporary files. */
export class DaySorter {
  readonly #days = new Map<string, SdsDay & { pieces: Piece[] }>();
  readonly #limitBytes: number;
  #held: Piece[] = [];
  #heldBytes = 0;
  #folder: string | undefined;
  #spilled = 0;

  constructor(limitBytes = HELD_BYTES) {
    this.#limitBytes = limitBytes;
  }

  add(channels: readonly SeisChannel[]): void {
    if (this.#heldBytes > this.#limitBytes) this.#spill();
    for (const channel of channels) {
      for (const [day, segments] of splitByDay(channel)) {
        const key = `${day} ${channel.id}`;
        if (!this.#days.has(key)) this.#days.set(key, { id: channel.id, day, pieces: [] });
        const piece = { channel: channel.with({ segments }) };
        this.#days.get(key)!.pieces.push(piece);
        this.#held.push(piece);
      }
    }
    this.#heldBytes += sampleBytes(channels);
  }

  #spill(): void {
    this.#folder ??= mkdtempSync(join(tmpdir(), "seisq-convert-"));
    for (const piece of this.#held) {
      piece.path = join(this.#folder, String(this.#spilled++));
      appendParts(piece.path, [serialize(piece.channel.segments)]);
      piece.channel.segments = [];
    }
    [this.#held, this.#heldBytes] = [[], 0];
  }

  *days(): Generator<SdsDay & { channels: SeisChannel[] }> {
    const restored = ({ channel, path }: Piece): SeisChannel =>
      path ? channel.with({ segments: deserialize(readFileSync(path)) as Segment[] }) : channel;
    for (const { id, day, pieces } of [...this.#days.values()].sort((a, b) => compareText(a.id, b.id) || a.day - b.day))
      yield { id, day, channels: pieces.map(restored) };
  }

  dispose(): void {
    if (this.#folder) rmSync(this.#folder, { recursive: true, force: true });
  }
}
