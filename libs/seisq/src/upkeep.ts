// Functions for editing channel lists, names and notes. They modify their argument in place.
import { SeisChannel, SeisqError, type SeisData } from "@seisq/core";
import { channelsOf, type Waveforms } from "./common/waveforms.js";

/** Removes the channels that have no samples. */
export function prune<T extends SeisData>(data: T): T {
  data.channels = data.channels.filter(({ sampleCount }) => sampleCount > 0);
  return data;
}

/** Removes and returns the channel at an index, or the first with an id. */
export function pull<C extends SeisChannel>(data: SeisData<C>, which: number | string): C {
  return data.channels.splice(data.channels.indexOf(data.get(which)), 1)[0]!;
}

/** Adds a timestamped note to the channels whose ids or names occur in the text, or to all channels if none does. */
export function note(data: Waveforms, text: string): void;
/** Adds a note to the channel at an index, or the first with an id. */
export function note(data: SeisData, which: number | string, text: string): void;
export function note(data: Waveforms, which: number | string, text?: string): void {
  if (text !== undefined) return void (data as SeisData).get(which).note(text);
  const channels = channelsOf(data);
  const said = String(which);
  const mentioned = channels.filter(({ id, name }) => [id, name].some((word) => word && said.includes(word)));
  for (const channel of mentioned.length > 0 ? mentioned : channels) channel.note(said);
}

/** Replaces the notes of all channels, or of one channel, by the single note "notes cleared". */
export function clearNotes(data: Waveforms, which?: number | string): void {
  for (const channel of which === undefined || data instanceof SeisChannel
    ? channelsOf(data)
    : [("data" in data ? data.data : data).get(which)]) {
    channel.notes = [];
    channel.note("notes cleared");
  }
}

const FORBIDDEN_CHARACTERS = {
  File: '"$*/:<>?@\\^|~',
  HTML: "\"&';<>©",
  Julia: "$\\",
  Markdown: "!#()*+-.[\\]_`{}",
  SEED: ".",
  Strict: "!\"#$%&'()*+,-./:;<=>?@[\\]^`{|}~",
};

/** Which characters {@link namestrip} removes, besides control characters. */
export type NameConvention = "File" | "HTML" | "Julia" | "Markdown" | "SEED" | "Strict";

/** Removes the characters that a naming convention does not allow. */
export function namestrip(text: string, convention?: NameConvention): string;
/** Strips the `name` of each channel. */
export function namestrip<T extends Waveforms>(data: T, convention?: NameConvention): T;
export function namestrip(data: string | Waveforms, convention: NameConvention = "File"): string | Waveforms {
  if (!Object.hasOwn(FORBIDDEN_CHARACTERS, convention))
    throw new SeisqError(
      "bad-argument",
      `there is no convention "${convention}"; there are ${Object.keys(FORBIDDEN_CHARACTERS).join(", ")}`,
    );
  if (typeof data === "string")
    return [...data.replace(/\p{Cc}/gu, "")]
      .filter((character) => !FORBIDDEN_CHARACTERS[convention].includes(character))
      .join("");
  for (const channel of channelsOf(data)) channel.name = namestrip(channel.name, convention);
  return data;
}

const tracked = new WeakMap<SeisData, string[]>();
const signatureOf = ({ id, sampleCount }: SeisChannel): string => `${sampleCount} ${id}`;

/** Starts to watch for channels that are added, or whose id or number of samples changes. */
export const trackOn = (data: SeisData): void => void tracked.set(data, data.channels.map(signatureOf));

/**
 * Stops tracking, and returns whether each channel is new or has changed. Without `trackOn`, all channels count as new.
 */
export function trackOff(data: SeisData): boolean[] {
  const signatures = new Set(tracked.get(data));
  tracked.delete(data);
  return data.channels.map((channel) => !signatures.has(signatureOf(channel)));
}
