export { describedEpochs, epochsOfFiles, type DescribedEpochsOptions } from "./described-epochs.js";
export { checkExport } from "./checks.js";
export { exportArchive, type ExportOptions } from "./export-archive.js";
export type { ExportFormat } from "./format.js";
export { EXPORT_FORMATS, exportFormatNamed } from "./formats/index.js";
export type { ExportProgress, ExportResult } from "./session.js";
export { writeChannels } from "./write-channels.js";
export { rejoined } from "./joining.js";
