// Gives samples their epochs before the steps, and says afterwards which epoch describes what came out.
import { EPOCH_KEY, type EpochStore } from "@seisq/archive";
import {
  changesFields,
  channelFieldsOf,
  checkEpoch,
  epochOfChannel,
  formatSpan,
  GeoLoc,
  groundMotionText,
  isGroundMotion,
  isSameRate,
  isUnsetLoc,
  isUnsetResp,
  overlaps,
  SCALED_KEY,
  warningsOfEpoch,
  type ChannelEpoch,
  type Report,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import type { EpochSpan, EpochSpans } from "@seisq/sources";
import { spanOfChannel, type Trace } from "@seisq/steps";

const hasOwnMetadata = ({ loc, resp, units, gain }: SeisChannel): boolean =>
  !isUnsetLoc(loc) || !isUnsetResp(resp) || units !== "" || gain !== 1;

/** Whether the job's metadata takes the place of what a channel's own file says of it. A station's position alone does not. */
export function isOverruled(channel: SeisChannel, spans: EpochSpans): boolean {
  if (channel.misc.has(SCALED_KEY)) return false;
  const span = spans[channel.id]?.find(({ digest }) => digest !== undefined);
  return span !== undefined && !(span.isOnlyPosition && hasOwnMetadata(channel));
}

/** The channel's samples by span. Those beyond the first and the last span go with these. */
function divide<S extends Span>(channel: SeisChannel, spans: readonly S[]): [SeisChannel, S][] {
  return spans.flatMap((span, index) => {
    const piece = channel.cut({
      startUs: index === 0 ? -Infinity : span.startUs,
      endUs: index === spans.length - 1 ? Infinity : span.endUs,
    });
    return piece.segments.length > 0 ? [[piece, span] as [SeisChannel, S]] : [];
  });
}

export class Describer {
  readonly #spans: EpochSpans;
  readonly #epochStore: EpochStore;
  readonly #focus: Span;
  readonly #report: Report;
  readonly #overruled = new Set<string>();
  /** The epochs that were used, in words. */
  readonly used = new Set<string>();

  /** `focus` is the time that matters; the rest is margin. */
  constructor(spans: EpochSpans, epochStore: EpochStore, focus: Span, report: Report) {
    this.#spans = spans;
    this.#epochStore = epochStore;
    this.#focus = focus;
    this.#report = report;
  }

  readonly whyNoEpoch = (channel: SeisChannel): string => {
    const span = this.#spans[channel.id]?.find(
      (own) => own.digest === undefined && overlaps(own, spanOfChannel(channel)),
    );
    return span?.words ?? 'it has no metadata; give the job a "metadata" key';
  };

  /** With `apart`, samples whose response or orientation differs become traces of their own. */
  async traces(channel: SeisChannel, apart: boolean): Promise<Trace[]> {
    if (!isOverruled(channel, this.#spans)) return [{ channel, epoch: await this.#ownEpoch(channel) }];
    this.#overruled.add(channel.id);
    const groups: { startUs: number; endUs: number; members: EpochSpan[] }[] = [];
    for (const span of this.#spans[channel.id]!) {
      const last = groups.at(-1);
      if (last && (!apart || (span.basis !== undefined && span.basis === last.members[0]!.basis))) {
        last.endUs = span.endUs;
        last.members.push(span);
      } else groups.push({ startUs: span.startUs, endUs: span.endUs, members: [span] });
    }
    const traces: Trace[] = [];
    for (const [piece, { members }] of divide(channel, groups)) {
      const known = members.filter(({ digest }) => digest !== undefined);
      const span = known.find((member) => overlaps(member, this.#focus)) ?? known[0];
      const epoch = span && (await this.#epochStore.get(span.digest!));
      if (epoch?.rateHz && !isSameRate(epoch.rateHz, piece.fs)) {
        const message = `${piece.id}: the samples are at ${piece.fs} Hz, but the epoch ${span!.words} states ${epoch.rateHz} Hz`;
        this.#report({ kind: "warning", id: piece.id, message, ...spanOfChannel(piece) });
      }
      if (span && overlaps(span, this.#focus)) this.used.add(`${piece.id}: ${span.words}`);
      if (epoch) this.#reportFaults(piece, epoch, apart);
      traces.push(this.#traceOf(piece, epoch));
    }
    return traces;
  }

  /** The faults that leave a channel's fields as they are stated matter only to steps that use the metadata. */
  #reportFaults(channel: SeisChannel, epoch: ChannelEpoch, isUsedBySteps: boolean): void {
    const faults = checkEpoch(epoch).filter((fault) => isUsedBySteps || changesFields(fault));
    for (const warning of warningsOfEpoch(epoch, faults)) this.#report({ ...warning, ...spanOfChannel(channel) });
  }

  /** Samples that are ground motion already keep their own gain, unit and response, and get the rest from the epoch. */
  #traceOf(piece: SeisChannel, epoch: ChannelEpoch | undefined): Trace {
    if (!isGroundMotion(piece)) return { channel: epoch ? piece.with(channelFieldsOf(epoch)) : piece, epoch };
    const { id } = piece;
    const { loc, name } = channelFieldsOf(epoch ?? { id });
    const channel = piece.with({ loc, name });
    channel.misc.set(SCALED_KEY, 1);
    if (epoch?.response) {
      const message = `${id}: ${groundMotionText(piece)}; if they are counts, give the source the option counts: true`;
      this.#report({ kind: "warning", id, message, ...spanOfChannel(piece) });
    }
    return { channel, epoch: { id, ...epoch, response: epochOfChannel(piece).response } };
  }

  async #ownEpoch(channel: SeisChannel): Promise<ChannelEpoch | undefined> {
    const digest = channel.misc.get(EPOCH_KEY);
    if (typeof digest === "string") return this.#epochStore.get(digest);
    if (!hasOwnMetadata(channel)) return undefined;
    const { startUs, endUs, ...epoch } = epochOfChannel(channel);
    return epoch;
  }

  /** The channels to store, each with its fields and the name of its epoch. */
  async channels({ channel, epoch }: Trace): Promise<SeisChannel[]> {
    const { id } = channel;
    if (!this.#overruled.has(id)) {
      if (!epoch && this.#spans[id]) this.#reportNoMetadata(channel, this.whyNoEpoch(channel));
      return [await this.#labelled(channel, epoch)];
    }
    const channels: SeisChannel[] = [];
    for (const [piece, span] of divide(channel, this.#spans[id]!)) {
      const stated = span.digest === undefined ? undefined : await this.#epochStore.get(span.digest);
      if (stated) this.used.add(`${id}: ${span.words}`);
      else this.#reportNoMetadata(piece, span.words);
      const fields = channelFieldsOf(stated ?? { id });
      if (channel.misc.has(SCALED_KEY)) {
        const { azimuth, dip, response } = epoch ?? {};
        const described = { ...stated, id, azimuth, dip, response };
        const loc = new GeoLoc({ ...channelFieldsOf(described).loc });
        channels.push(await this.#labelled(piece.with({ loc, name: fields.name }), described));
      } else channels.push(await this.#labelled(piece.with(fields), stated));
    }
    return channels;
  }

  #reportNoMetadata(channel: SeisChannel, why: string): void {
    const span = spanOfChannel(channel);
    this.#report({
      kind: "warning",
      id: channel.id,
      ...span,
      message: `${channel.id}, ${formatSpan(span)}: stored without metadata: ${why}`,
    });
  }

  async #labelled(channel: SeisChannel, epoch: ChannelEpoch | undefined): Promise<SeisChannel> {
    channel.misc.delete(EPOCH_KEY);
    if (!epoch) return channel;
    const fits = epoch.id === channel.id && epoch.rateHz !== undefined && isSameRate(epoch.rateHz, channel.fs);
    channel.misc.set(
      EPOCH_KEY,
      await this.#epochStore.put(fits ? epoch : { ...epoch, id: channel.id, rateHz: channel.fs }),
    );
    return channel;
  }
}
