import { formatTime, SeisqError, type SeisChannel } from "@seisq/core";
import { encodeSac } from "@seisq/formats";
import type { ExportFormat, FileWriter, OutputFile, WriteContext } from "../format.js";
import { snapped } from "../joining.js";
import { appendParts } from "../target.js";

/** One trace is built in memory. */
const MAX_SAMPLES = 2 ** 28;

function dayFiles(channels: readonly SeisChannel[], { report }: WriteContext): OutputFile[] {
  const taken = new Set<string>();
  return channels
    .flatMap((channel) => encodeSac(channel, { report }))
    .map(({ name, bytes }) => {
      let key = name;
      for (let copy = 2; taken.has(key); copy++) key = name.replace(/SAC$/, `${copy}.SAC`);
      taken.add(key);
      return { key, parts: [bytes] };
    });
}

const refuse = (reason: string): SeisqError =>
  new SeisqError("bad-argument", `a SAC file holds one trace, but ${reason}; write to a folder, or select less`);

function openFile(path: string, { report }: WriteContext): FileWriter {
  const held: SeisChannel[] = [];
  return {
    add(channels) {
      held.push(...channels);
      const other = held.find(({ id }) => id !== held[0]!.id);
      if (other) throw refuse(`there are ${held[0]!.id} and ${other.id}`);
      if (held.reduce((count, { sampleCount }) => count + sampleCount, 0) > MAX_SAMPLES)
        throw refuse(`${held[0]!.id} has more than ${MAX_SAMPLES} samples`);
    },
    close({ events }) {
      const [channel, changed] = snapped(held, report) as [SeisChannel, ...SeisChannel[]];
      if (changed) throw refuse(`the rate or metadata of ${channel.id} changes at ${formatTime(changed.startUs)}`);
      const second = channel.fs > 0 && channel.segments[1];
      if (second) throw refuse(`${channel.id} has a gap or overlap at ${formatTime(second.startUs)}`);
      const event = events.length === 1 ? events[0]!.hdr : undefined;
      appendParts(path, [encodeSac(channel, { report, event })[0]!.bytes]);
    },
    abort() {},
  };
}

/** In a folder, each run of samples is a file. */
export const SAC: ExportFormat = {
  name: "sac",
  extensions: [".sac"],
  holds: ["fields", "one event"],
  dayFiles: ({ channels }, context) => dayFiles(channels, context),
  openFile,
};
