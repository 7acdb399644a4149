import { formatTime } from "./time.js";

/** The current time in UTC, as yyyy-mm-ddTHH:MM:SS.uuu. */
export const timestamp = (): string => formatTime(Date.now() * 1000).slice(0, 23);

/** A note as SeisIO writes them: `time ¦ kind ¦ text`, with a kind such as "processing" or "+source". */
export const makeNote = (kind: string, text: string): string => `${timestamp().slice(0, 19)} ¦ ${kind} ¦ ${text}`;
