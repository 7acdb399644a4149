import { formatDay, splitId, withBlankLocation } from "@seisq/core";
import { AsdfWriter, encodeQuakeMl } from "@seisq/formats";
import { readFileSync } from "node:fs";
import type { SdsDay } from "../sds/keys.js";
import { quakeMlEventOf } from "./event-files.js";
import {
  dayName,
  stepNamesOf,
  type DayOfChannel,
  type ExportFormat,
  type FileWriter,
  type OutputFile,
  type WriteContext,
} from "./format.js";
import { withDraft } from "./target.js";

type Tagger = (id: string, processed: boolean | undefined) => string;

const usualTag: Tagger = (_id, processed) => (processed ? "processed" : "raw_recording");

/** As in bhn_00. NoisePy gives the location 00 to a channel that has none. */
const noisePyTag: Tagger = (id) => {
  const { location, channel } = splitId(withBlankLocation(id));
  return [channel, location || "00"].map((code) => code.toLowerCase().replace(/[^a-z\d]/g, "")).join("_");
};

async function openFile(path: string, { report }: WriteContext, tagOf = usualTag): Promise<FileWriter> {
  const writer = await AsdfWriter.create(path, { report });
  return {
    add(channels, { processed, eventId } = {}) {
      for (const channel of channels) writer.add(channel, { tag: tagOf(channel.id, processed), eventId });
    },
    close({ epochs, events }) {
      if (events.length > 0) writer.setQuakeMl(encodeQuakeMl(events));
      writer.addEpochs(epochs);
      writer.close();
    },
    abort: () => writer.abort(),
  };
}

function encodeFile(
  key: string,
  content: Omit<DayOfChannel, keyof SdsDay>,
  context: WriteContext,
): Promise<OutputFile[]> {
  const { channels, epochs, processed, event } = content;
  return withDraft(async (path) => {
    const writer = await openFile(path, context);
    try {
      writer.add(channels, { processed, eventId: event?.publicId });
      writer.close({ epochs, events: event ? [event] : [] });
      return [{ key, parts: [readFileSync(path)] }];
    } finally {
      writer.abort();
    }
  });
}

export const ASDF: ExportFormat = {
  name: "asdf",
  extensions: [".h5", ".asdf", ".hdf5"],
  holds: ["fields", "epochs", "events"],
  dayFiles: (day, context) => encodeFile(dayName(day, ".h5"), day, context),
  eventFiles({ event, name, epochs }, context) {
    const processed = stepNamesOf(event.hdr).length > 0;
    const content = { channels: event.data.channels, epochs, processed, event: quakeMlEventOf(event) };
    return encodeFile(`${name}.h5`, content, context);
  },
  openFile,
};

const noisePyMidnight = (day: number): string => `${formatDay(day).replaceAll("-", "_")}_00_00_00`;

/** One file for each day, named after its span, as NoisePy reads them. */
export const ASDF_NOISEPY: ExportFormat = {
  ...ASDF,
  layout: "noisepy",
  extensions: [],
  nameOfDay: (day) => `${noisePyMidnight(day)}T${noisePyMidnight(day + 1)}.h5`,
  openFile: (path, context) => openFile(path, context, noisePyTag),
};
