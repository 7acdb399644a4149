import { EventChannel, EventTraceData, SAMPLE_KEYS, SeisData, type SeisChannel } from "@seisq/core";
import { encodeSeis, SeisSplicer, type SeisObject } from "@seisq/formats";
import { temporaryName } from "@seisq/store";
import { readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { CHECKSUM_KEY } from "../layout/checksum.js";
import { OWN_PREFIX } from "../layout/provenance.js";
import { dayName, type ExportFormat, type FileWriter } from "./format.js";
import { rejoined, sampleBytes } from "./joining.js";
import { appendParts } from "./target.js";

/** One file is one SeisData, until that has so many samples. Then another begins. */
const OBJECT_BYTES = 2 ** 27;

/** An archive's checksum and provenance are true only of its own file. Only an EventTraceData holds phases and paths. */
function objectsOf(channels: readonly SeisChannel[]): SeisObject[] {
  const isKept = ([name]: [string, unknown]): boolean => !name.startsWith(OWN_PREFIX) || SAMPLE_KEYS.includes(name);
  const cleaned = rejoined(channels).map((each) => each.with({ misc: new Map([...each.misc].filter(isKept)) }));
  const plain = new SeisData(cleaned.filter((channel) => !(channel instanceof EventChannel)));
  const windows = new EventTraceData(cleaned.filter((channel) => channel instanceof EventChannel));
  return [plain, windows].filter(({ n }) => n > 0);
}

const encode = (...objects: SeisObject[]): Uint8Array[] => encodeSeis(objects, { compress: true });

/** The table of objects comes first in the file, so they wait on disk until their number is known. */
function openFile(path: string): FileWriter {
  const splicer = new SeisSplicer();
  const waiting: string[] = [];
  let pending: SeisChannel[] = [];
  const spool = (object: SeisObject): void => {
    waiting.push(join(dirname(path), temporaryName()));
    appendParts(waiting.at(-1)!, [splicer.add(encode(object))]);
  };
  const spoolChannels = (): void => {
    for (const object of objectsOf(pending)) spool(object);
    pending = [];
  };
  return {
    addEvent(event) {
      event.hdr.misc.delete(CHECKSUM_KEY);
      spool(event);
    },
    add(channels) {
      pending = pending.concat(channels);
      if (sampleBytes(pending) >= OBJECT_BYTES) spoolChannels();
    },
    close({ events }) {
      spoolChannels();
      const bodies = events.flatMap(({ hdr, source }) => [hdr, source]).map((object) => splicer.add(encode(object)));
      appendParts(path, [splicer.head()]);
      for (const body of waiting) {
        appendParts(path, [readFileSync(body)]);
        rmSync(body);
      }
      appendParts(path, [...bodies, splicer.index()]);
    },
    abort: () => waiting.forEach((body) => rmSync(body, { force: true })),
  };
}

export const SEIS: ExportFormat = {
  name: "seis",
  aliases: ["seisio", "native"],
  extensions: [".seis"],
  holds: ["fields", "events", "event fields", "jitter"],
  dayFiles: (day) => [{ key: dayName(day, ".seis"), parts: encode(...objectsOf(day.channels)) }],
  eventFiles: ({ event, name }) => [{ key: `${name}.seis`, parts: encode(event) }],
  openFile,
};
