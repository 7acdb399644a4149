export * from "./common/csv.js";
export { eventCsvFormat } from "./event-csv/format.js";
export { encodeEventText, eventTextFormat } from "./event-text/format.js";
export { joinPickTables, LONGEST_TRAVEL_US } from "./events/join-picks.js";
export { summarizeEvents, summarizePicks, type EventSummary, type PickSummary } from "./events/summary.js";
export { quakeMlFormat } from "./quakeml/read.js";
export { encodeQuakeMl, quakeMlIdOf, quakeMlPieces } from "./quakeml/write.js";
export { uwPickFormat } from "./uwpf/format.js";
export * from "./seisbench/writer.js";
export { LABELS } from "./seisbench/labels.js";
export { FILLS } from "./seisbench/placement.js";
export {
  checkRowOptions,
  datasetChoicesOf,
  RowMaker,
  type DatasetChoices,
  type DatasetTraits,
  type RejectedTrace,
  type RowOptions,
  type SeisBenchRows,
} from "./seisbench/rows.js";
export { splitter, type Splits } from "./seisbench/splits.js";
export {
  chunkListOf,
  chunkName,
  DATASET_HEAD_BYTES,
  datasetFilesAmong,
  whyForeignDataset,
} from "./seisbench/staging.js";
