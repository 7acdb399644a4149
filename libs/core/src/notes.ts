import { formatTime, SECOND_US } from "./time.js";

/** The current time in UTC, as yyyy-mm-ddTHH:MM:SS.uuu. */
export const timestamp = (): string => formatTime(Date.now() * 1000).slice(0, 23);

let latest = { second: NaN, text: "" };

/** Each channel gets notes, so the text is made once a second. */
function presentSecond(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== latest.second) latest = { second, text: formatTime(second * SECOND_US).slice(0, 19) };
  return latest.text;
}

/** A note as SeisIO writes them: `time ¦ kind ¦ text`, with a kind such as "processing" or "+source". */
export const makeNote = (kind: string, text: string): string => `${presentSecond()} ¦ ${kind} ¦ ${text}`;
