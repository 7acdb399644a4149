import { SeisqError } from "./errors.js";
import { fromGapMatrix, toGapMatrix, type GapMatrix } from "./gap-matrix.js";
import { GeoLoc, type Loc } from "./locations.js";
import type { Misc } from "./misc.js";
import { makeNote } from "./notes.js";
import { PZResp, type Resp } from "./resps.js";
import {
  concatSamples,
  countSamples,
  cutSegments,
  lastSampleUs,
  toSamples,
  type Samples,
  type Segment,
} from "./segments.js";
import type { Span } from "./time.js";

/** The constructor options of a {@link SeisChannel}. Give samples as `segments`, or as `x` with `t` or `startUs`. */
export interface ChannelInit {
  readonly id?: string;
  readonly name?: string;
  readonly loc?: Loc;
  readonly fs?: number;
  readonly gain?: number;
  readonly resp?: Resp;
  readonly units?: string;
  readonly src?: string;
  readonly notes?: readonly string[];
  readonly misc?: Misc;
  readonly segments?: readonly Segment[];
  readonly x?: ArrayLike<number>;
  readonly t?: GapMatrix;
  readonly startUs?: number;
}

function segmentsOf(init: ChannelInit): Segment[] {
  if (init instanceof SeisChannel) return [...init.segments];
  const { x, t, startUs = 0, fs = 0, segments = [] } = init;
  if (!x) return [...segments];
  if (!t && !(fs > 0) && x.length > 1)
    throw new SeisqError("bad-argument", "samples need a rate `fs`, or their times in `t`");
  return fromGapMatrix(t ?? [[1, startUs]], x instanceof Float64Array ? x : toSamples(x), fs);
}

/** One channel of samples, with SeisIO's fields. */
export class SeisChannel {
  /** NET.STA.LOC.CHA. */
  id: string;
  name: string;
  loc: Loc;
  /** Samples per second; 0 if the sampling is irregular. */
  fs: number;
  /** The divisor that turns samples into `units`. */
  gain: number;
  resp: Resp;
  /** In UCUM, such as "m/s". */
  units: string;
  /** Where the samples last came from. */
  src: string;
  notes: string[];
  misc: Misc;
  /** The samples. Until merged, segments may overlap or be out of order. */
  segments: Segment[];

  constructor(init: ChannelInit = {}) {
    this.id = init.id ?? "";
    this.name = init.name ?? "";
    this.loc = init.loc ?? new GeoLoc();
    this.fs = init.fs ?? 0;
    this.gain = init.gain ?? 1;
    this.resp = init.resp ?? new PZResp();
    this.units = init.units ?? "";
    this.src = init.src ?? "";
    this.notes = [...(init.notes ?? [])];
    this.misc = new Map(init.misc);
    this.segments = segmentsOf(init);
  }

  /** All samples end to end, derived from `segments`. It may be a copy: change samples through `segments`. */
  get x(): Samples {
    return concatSamples(this.segments.map(({ samples }) => samples));
  }

  /** SeisIO's gap matrix, derived from `segments`. Its sample numbers count from 1. */
  get t(): GapMatrix {
    return toGapMatrix(this.segments, this.fs);
  }

  /** The number of samples. */
  get sampleCount(): number {
    return countSamples(this.segments);
  }

  /** The earliest sample's time; Infinity without samples. */
  get startUs(): number {
    let least = Infinity;
    for (const { startUs } of this.segments) least = Math.min(least, startUs);
    return least;
  }

  /** The latest sample's time; -Infinity without samples. */
  get lastUs(): number {
    let most = -Infinity;
    for (const segment of this.segments) most = Math.max(most, lastSampleUs(segment, this.fs));
    return most;
  }

  /** A channel of the same class with some fields changed. It has its own notes and `misc`, and shares the samples. */
  with(changes: ChannelInit = {}): this {
    const Kind = this.constructor as new (init: ChannelInit) => this;
    if (this.constructor !== SeisChannel || changes.x) return new Kind({ ...this, ...changes });
    // Naming the fields is several times quicker than spreading them, and each stage of a job comes here.
    const {
      id = this.id,
      name = this.name,
      loc = this.loc,
      fs = this.fs,
      gain = this.gain,
      resp = this.resp,
    } = changes;
    const {
      units = this.units,
      src = this.src,
      notes = this.notes,
      misc = this.misc,
      segments = this.segments,
    } = changes;
    return new Kind({ id, name, loc, fs, gain, resp, units, src, notes, misc, segments });
  }

  /** A channel that shares no sample with this one. */
  copy(): this {
    const loc = new (this.loc.constructor as new (init: Loc) => Loc)(this.loc);
    return this.with({
      loc,
      segments: this.segments.map((segment) => ({ ...segment, samples: segment.samples.slice() })),
    });
  }

  /** The samples within a span, as views. */
  cut(span: Span): this {
    return withSegments(this, cutSegments(this.segments, this.fs, span));
  }

  /** Adds a note with the present time. */
  note(text: string, kind = "note"): this {
    this.notes.push(makeNote(kind, text));
    return this;
  }
}

/** Like `channel.with`, but the new channel takes the list itself. Copying it matters when a day has thousands of segments. */
export function withSegments<Channel extends SeisChannel>(
  channel: Channel,
  segments: Segment[],
  changes: ChannelInit = {},
): Channel {
  const result = channel.with({ ...changes, segments: [] });
  result.segments = segments;
  return result;
}
