import { geoCsvChunks } from "@seisq/formats";
import { dayName, type ExportFormat } from "./format.js";
import { appendingWriter } from "./target.js";

export const GEOCSV: ExportFormat = {
  name: "geocsv",
  aliases: ["csv"],
  extensions: [".csv", ".geocsv"],
  holds: ["fields"],
  dayFiles: (day, { report }) => [{ key: dayName(day, ".csv"), parts: [...geoCsvChunks(day.channels, { report })] }],
  openFile: (path, { report }) => appendingWriter(path, (channels) => geoCsvChunks(channels, { report })),
};
