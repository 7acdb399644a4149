// These change what they are given.
import { SeisChannel, SeisqError, type SeisData } from "@seisq/core";
import { channelsOf, type Waveforms } from "./holders.js";

/** Removes the channels that have no samples. */
export function prune<T extends SeisData>(data: T): T {
  data.channels = data.channels.filter(({ sampleCount }) => sampleCount > 0);
  return data;
}

/** Takes out the channel at an index, or the first with an id. */
export function pull<C extends SeisChannel>(data: SeisData<C>, which: number | string): C {
  return data.channels.splice(data.channels.indexOf(data.get(which)), 1)[0]!;
}

/** Adds a note with the time to the channels whose ids or names it mentions or, if it mentions none, to all. */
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

/** Replaces the notes of all channels, or of one, by one that says so. */
export function clearNotes(data: Waveforms, which?: number | string): void {
  for (const channel of which === undefined || data instanceof SeisChannel
    ? channelsOf(data)
    : [("data" in data ? data.data : data).get(which)]) {
    channel.notes = [];
    channel.note("notes cleared");
  }
}

const UNWANTED = {
  File: '"$*/:<>?@\\^|~',
  HTML: "\"&';<>©",
  Julia: "$\\",
  Markdown: "!#()*+-.[\\]_`{}",
  SEED: ".",
  Strict: "!\"#$%&'()*+,-./:;<=>?@[\\]^`{|}~",
};

/** Which characters {@link namestrip} removes, besides control characters. */
export type NameConvention = "File" | "HTML" | "Julia" | "Markdown" | "SEED" | "Strict";

/** A text without the characters that a convention cannot take. */
export function namestrip(text: string, convention?: NameConvention): string;
/** Strips the `name` of each channel. */
export function namestrip<T extends Waveforms>(data: T, convention?: NameConvention): T;
export function namestrip(data: string | Waveforms, convention: NameConvention = "File"): string | Waveforms {
  if (!Object.hasOwn(UNWANTED, convention))
    throw new SeisqError(
      "bad-argument",
      `there is no convention "${convention}"; there are ${Object.keys(UNWANTED).join(", ")}`,
    );
  if (typeof data === "string")
    return [...data.replace(/\p{Cc}/gu, "")].filter((character) => !UNWANTED[convention].includes(character)).join("");
  for (const channel of channelsOf(data)) channel.name = namestrip(channel.name, convention);
  return data;
}

const tracked = new WeakMap<SeisData, string[]>();
const markOf = ({ id, sampleCount }: SeisChannel): string => `${sampleCount} ${id}`;

/** Starts to watch for channels that are added, or whose id or number of samples changes. */
export const trackOn = (data: SeisData): void => void tracked.set(data, data.channels.map(markOf));

/** Stops watching, and says of each channel whether it is new or has changed. Without `trackOn`, all are new. */
export function trackOff(data: SeisData): boolean[] {
  const marks = new Set(tracked.get(data));
  tracked.delete(data);
  return data.channels.map((channel) => !marks.has(markOf(channel)));
}
