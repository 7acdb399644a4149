import {
  arrivesAs,
  EventChannel,
  formatTime,
  PhaseCat,
  PREDICTED_SUFFIX,
  SeisqError,
  type SeisChannel,
} from "@seisq/core";
import { encodeSac } from "@seisq/formats";
import { isNoise } from "../stored/read-event.js";
import { inEventFolder } from "./event-files.js";
import type { EventContent, ExportFormat, FileWriter, OutputFile, WriteContext } from "./format.js";
import { snapped } from "./joining.js";
import { appendParts } from "./target.js";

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

/** SAC takes the earliest P as its first arrival, so a prediction gives way to a pick. A label has eight letters. */
function withSacLabels(channel: EventChannel): EventChannel {
  const names = [...channel.pha.keys()];
  const labelled = [...channel.pha].flatMap(([name, phase]) => {
    if (!name.endsWith(PREDICTED_SUFFIX)) return [[name, phase] as const];
    const bare = name.slice(0, -PREDICTED_SUFFIX.length);
    return names.some((each) => arrivesAs(bare, each)) ? [] : [[`${bare} pred`, phase] as const];
  });
  return new EventChannel({ ...channel, pha: new PhaseCat(labelled) });
}

function eventFiles(content: EventContent, { report }: WriteContext): OutputFile[] {
  const { event } = content;
  const options = { event: isNoise(event) ? undefined : event.hdr, report };
  const encoded = event.data.channels.flatMap((channel) => encodeSac(withSacLabels(channel), options));
  return inEventFolder(
    content,
    encoded.map(({ name, bytes }) => ({ key: name, parts: [bytes] })),
  );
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
  holds: ["fields", "one event", "event fields"],
  keepsWindowsWhole: true,
  dayFiles: ({ channels }, context) => dayFiles(channels, context),
  eventFiles,
  openFile,
};
