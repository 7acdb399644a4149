export * from "./csv.js";
export { eventCsvFormat } from "./event-csv/format.js";
export { encodeEventText, eventTextFormat } from "./event-text/format.js";
export { summarizeEvents, summarizePicks, type EventSummary, type PickSummary } from "./events/summary.js";
export { quakeMlFormat } from "./quakeml/read.js";
export { encodeQuakeMl, quakeMlIdOf, quakeMlPieces } from "./quakeml/write.js";
export { uwPickFormat } from "./uwpf/format.js";
export * from "./seisbench/writer.js";
