import type { SeisChannel } from "./channel.js";
import { formatTime } from "./time.js";
import { table } from "./words.js";

/** The key of the method that `console.log` calls to print an object. */
export const INSPECT = Symbol.for("nodejs.util.inspect.custom");

const MAX_LINES = 60;

export function showChannels(title: string, channels: readonly SeisChannel[]): string {
  if (channels.length === 0) return title;
  const rows = channels
    .slice(0, MAX_LINES)
    .map(({ id, fs, startUs, lastUs, sampleCount, segments, gain, units }, index) => {
      const times = [startUs, lastUs].map((timeUs) => (Number.isFinite(timeUs) ? formatTime(timeUs) : "-"));
      return [
        `  ${index}`,
        id,
        fs,
        ...times,
        sampleCount,
        fs > 0 ? Math.max(0, segments.length - 1) : "-",
        Number(gain.toPrecision(6)),
        units,
      ].map(String);
    });
  const more = channels.length > MAX_LINES ? `\n  and ${channels.length - MAX_LINES} more` : "";
  return `${title}\n${table([["", "id", "Hz", "start", "end", "samples", "gaps", "gain", "units"], ...rows])}${more}`;
}
