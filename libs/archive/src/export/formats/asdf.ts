import { AsdfWriter, encodeQuakeMl } from "@seisq/formats";
import { readFileSync } from "node:fs";
import { dayName, type ExportFormat, type FileWriter, type WriteContext } from "../format.js";
import { withDraft } from "../target.js";

async function openFile(path: string, { report }: WriteContext): Promise<FileWriter> {
  const writer = await AsdfWriter.create(path, { report });
  return {
    add(channels, { processed, eventId } = {}) {
      for (const channel of channels) writer.add(channel, { tag: processed ? "processed" : "raw_recording", eventId });
    },
    close({ epochs, events }) {
      if (events.length > 0) writer.setQuakeMl(encodeQuakeMl(events));
      writer.addEpochs(epochs);
      writer.close();
    },
    abort: () => writer.abort(),
  };
}

export const ASDF: ExportFormat = {
  name: "asdf",
  extensions: [".h5", ".asdf", ".hdf5"],
  holds: ["fields", "epochs", "events"],
  dayFiles: (day, context) =>
    withDraft(async (path) => {
      const writer = await openFile(path, context);
      try {
        writer.add(day.channels, { processed: day.processed, eventId: day.event?.publicId });
        writer.close({ epochs: day.epochs, events: day.event ? [day.event] : [] });
        return [{ key: dayName(day, ".h5"), parts: [readFileSync(path)] }];
      } finally {
        writer.abort();
      }
    }),
  openFile,
};
