import { SECOND_US, type Report, type Samples, type Segment, type SeisChannel, type SeisData } from "@seisq/core";
import { decodeRecords, scanRecords } from "@seisq/formats";

/** Appends records to the channels of a SeisData. The amortized cost depends only on the number of new samples. */
export class ChannelAppender {
  readonly #data: SeisData;
  readonly #source: string;
  readonly #report: Report;
  /** The backing array of each segment made here. It has spare capacity after the segment's samples. */
  readonly #backingArrays = new WeakMap<Segment, Samples>();
  readonly #snapped = new WeakSet<SeisChannel>();

  constructor(data: SeisData, source: string, report: Report) {
    this.#data = data;
    this.#source = source;
    this.#report = report;
  }

  add(record: Uint8Array): void {
    const origin = { file: this.#source };
    const { channels, findings } = decodeRecords(record, scanRecords(record, origin), origin);
    findings.forEach((finding) => this.#report(finding));
    for (const piece of channels) {
      const channel = this.#channelFor(piece);
      for (const segment of piece.segments) this.#append(channel, segment);
    }
  }

  #channelFor(piece: SeisChannel): SeisChannel {
    const { channels } = this.#data;
    let channel = channels.findLast(
      ({ id, fs, segments }) => id === piece.id && (fs === piece.fs || segments.length === 0),
    );
    if (!channel) channels.push((channel = piece.with({ segments: [], src: "" })));
    if (channel.src !== this.#source) channel.note(this.#source, "+source");
    return Object.assign(channel, { fs: piece.fs, src: this.#source });
  }

  #append(channel: SeisChannel, segment: Segment): void {
    const last = channel.segments.at(-1);
    const offByUs = last
      ? Math.abs(segment.startUs - last.startUs - (last.samples.length * SECOND_US) / channel.fs)
      : Infinity;
    const follows = last && offByUs <= SECOND_US / channel.fs / 2 && last.rank === segment.rank;
    if (!follows || last.samples.constructor !== segment.samples.constructor) {
      channel.segments.push({ ...segment, samples: segment.samples.slice() });
      return;
    }
    const length = last.samples.length + segment.samples.length;
    let backing = this.#backingArrays.get(last);
    if (!backing || backing.length < length) {
      backing = last.samples instanceof Float64Array ? new Float64Array(2 * length) : new Float32Array(2 * length);
      backing.set(last.samples);
    }
    backing.set(segment.samples, last.samples.length);
    const longer = { ...last, samples: backing.subarray(0, length) };
    this.#backingArrays.delete(last);
    this.#backingArrays.set(longer, backing);
    channel.segments[channel.segments.length - 1] = longer;
    if (offByUs < 1 || this.#snapped.has(channel)) return;
    this.#snapped.add(channel.note("records are joined, which moves samples by up to half an interval", "processing"));
  }
}
