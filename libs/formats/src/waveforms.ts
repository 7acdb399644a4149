export { loadHdf5, type Hdf5 } from "./asdf/hdf5.js";
export {
  asdfFormat,
  readAsdfWindow,
  scanAsdf,
  type AsdfContents,
  type AsdfIndex,
  type AsdfWindow,
} from "./asdf/read.js";
export type { AsdfTrace } from "./asdf/traces.js";
export { AsdfWriter, type AsdfOptions, type AsdfTraceOptions } from "./asdf/write.js";
export { encodeGeoCsv, geoCsvChunks, type GeoCsvOptions } from "./geocsv/write.js";
export { isPacked, membersOf } from "./packed/members.js";
export * from "./read.js";
export * from "./registry.js";
export { sacHeader } from "./sac/read.js";
export { encodeSac, type SacOptions, type SacOutput } from "./sac/write.js";
export { summarizeChannels, type ChannelSummary } from "./summary.js";
export type { HeaderRecord } from "./support/binary.js";
export { UnreadFormatError, whyUnread } from "./support/foreign.js";
export { segyHeader } from "./segy/read.js";
export { decodeChannelTable } from "./win/channel-table.js";
export { checkDaysOfSlowChannel, isSlow } from "./support/slow-channels.js";
