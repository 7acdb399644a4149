import {
  compareText,
  EventChannel,
  filledSpans,
  isUnsetLoc,
  isUnsetResp,
  setFilledSpans,
  setTimingSpans,
  timingSpans,
  uniteEventFields,
  type SeisChannel,
} from "@seisq/core";

/**
 * Sorts channels so that the one whose fields are kept comes first: latest end time, then lowest name, source and gain.
 */
export function byPrecedence(channels: readonly SeisChannel[]): SeisChannel[] {
  if (channels.length === 1) return [...channels];
  return channels
    .map((channel) => ({ channel, lastUs: channel.lastUs }))
    .sort(
      ({ channel: a, lastUs: aUs }, { channel: b, lastUs: bUs }) =>
        bUs - aUs || compareText(a.name, b.name) || compareText(a.src, b.src) || a.gain - b.gain,
    )
    .map(({ channel }) => channel);
}

function unitePathAndPhases(merged: EventChannel, other: EventChannel): void {
  merged.az ||= other.az;
  merged.baz ||= other.baz;
  merged.dist ||= other.dist;
  for (const [name, phase] of other.pha) if (!merged.pha.has(name)) merged.pha.set(name, phase);
}

/** Returns a channel without samples that has the first channel's fields, with unset ones filled from the others. */
export function uniteFields(channels: readonly SeisChannel[]): SeisChannel {
  const merged = channels[0]!.with({ segments: [] });
  if (channels.length === 1) return merged;
  merged.loc = channels.find(({ loc }) => !isUnsetLoc(loc))?.loc ?? merged.loc;
  merged.resp = channels.find(({ resp }) => !isUnsetResp(resp))?.resp ?? merged.resp;
  for (const other of channels) {
    merged.units ||= other.units;
    merged.name ||= other.name;
    merged.src ||= other.src;
    for (const [key, value] of other.misc) if (!merged.misc.has(key)) merged.misc.set(key, value);
    if (merged instanceof EventChannel && other instanceof EventChannel) unitePathAndPhases(merged, other);
  }
  setFilledSpans(merged, channels.flatMap(filledSpans));
  setTimingSpans(merged, channels.flatMap(timingSpans));
  uniteEventFields(merged, channels);

  // A note begins with its time. Notes from the same second keep their order.
  const timeOf = (note: string): string => note.slice(0, 19);
  const notes = new Set(channels.toReversed().flatMap((channel) => channel.notes));
  merged.notes = [...notes].sort((a, b) => compareText(timeOf(a), timeOf(b)));
  const others = (field: "name" | "src"): string[] =>
    [...new Set(channels.map((channel) => channel[field]))].filter((text) => text && text !== merged[field]);
  for (const name of others("name")) merged.note(`merge: also named ${name}`, "processing");
  for (const source of others("src")) merged.note(source, "+source");
  return merged;
}
