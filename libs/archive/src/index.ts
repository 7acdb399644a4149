export * from "./account/account.js";
export * from "./account/account-store.js";
export {
  channelGroup,
  eventGroup,
  type AccountRow,
  type DayRange,
  type NewRow,
  type ShardRow,
  type ShardStatus,
} from "./account/account-rows.js";
export * from "./audit/flags.js";
export * from "./audit/lost-files.js";
export * from "./audit/overview.js";
export * from "./audit/recipe-audit.js";
export * from "./audit/retire.js";
export * from "./audit/verify.js";
export * from "./convert/index.js";
export * from "./correlations/blocks.js";
export * from "./correlations/dvv-file.js";
export * from "./correlations/pair-file.js";
export * from "./correlations/read.js";
export * from "./correlations/retire.js";
export * from "./correlations/settings.js";
export * from "./export/checks.js";
export * from "./export/departures.js";
export * from "./export/export-manifest.js";
export * from "./export/folder-stations.js";
export * from "./export/known-exports.js";
export * from "./export/owned-files.js";
export * from "./export/shard-content.js";
export * from "./export/whole-target.js";
export * from "./health/alerts.js";
export * from "./health/last-day.js";
export * from "./inputs/index.js";
export { checksumFault, hasChecksum } from "./layout/checksum.js";
export * from "./layout/day-keys.js";
export * from "./layout/event-keys.js";
export * from "./layout/names.js";
export * from "./layout/provenance.js";
export * from "./layout/recipe.js";
export * from "./sds/index.js";
export * from "./stored/archive.js";
export * from "./stored/day-dataset.js";
export * from "./stored/described-epochs.js";
export * from "./stored/epoch-store.js";
export * from "./stored/read-event.js";
export * from "./stored/stored-events.js";
export * from "./stored/table-file.js";
export * from "./stored/upgrade.js";
export * from "./tables/psd.js";
export * from "./tables/quality.js";
export * from "./tables/registry.js";
export type * from "./tables/table.js";
export type { UserTableDay } from "./tables/user-table.js";
export * from "./writers/correlations.js";
export type { ExportFormat, OutputFile } from "./writers/format.js";
export { rejoined, sampleBytes } from "./writers/joining.js";
export { joinWindows } from "./writers/midnight.js";
export { EXPORT_FORMATS, EXPORT_LAYOUTS, exportFormatNamed } from "./writers/registry.js";
export * from "./writers/seisbench.js";
export { writeStations } from "./writers/station-file.js";
export type { Target } from "./writers/target.js";
export { writeChannels } from "./writers/write-channels.js";
export * from "./tables/parquet.js";
