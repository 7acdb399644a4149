// The public library. All that is exported here is promised to later releases; test/promises checks it.

// Channels and events
export {
  SeisChannel,
  SeisData,
  type ChannelInit,
  type GapMatrix,
  type Misc,
  type MiscValue,
  type Samples,
  type Segment,
  type Span,
} from "@seisq/core";
export { GenLoc, GeoLoc, NodalChannel, NodalData, NodalLoc, UTMLoc, XYLoc, type Loc } from "@seisq/core";
export { CoeffResp, GenResp, MultiStageResp, PZResp, PZResp64, type Complex, type Resp } from "@seisq/core";
export {
  EQLoc,
  EQMag,
  EventChannel,
  EventTraceData,
  PhaseCat,
  SeisEvent,
  SeisHdr,
  SeisPha,
  SeisSrc,
  SourceTime,
  type CatalogEvent,
  type PhasePick,
} from "@seisq/core";
export { clearNotes, namestrip, note, prune, pull, trackOff, trackOn, type NameConvention } from "./upkeep.js";
export { findchan, findid, getbandcode, getSeisChannels, instCode, validateUnits } from "./codes.js";
export type { Chans, Waveforms } from "./common/waveforms.js";

// Errors, findings and defaults
export { FormatError, SeisqError, VERSION, type ErrorCode, type Finding, type Report } from "@seisq/core";
export { checkEpoch, type EpochFault, type EpochFaultCode } from "@seisq/core";
export { KW, type Keywords } from "./common/keywords.js";

// Files
export { findRegex, ls, type FilePattern } from "./files/find.js";
export * from "./files/native.js";
export {
  formats,
  guess,
  readData,
  readHdf5,
  readMeta,
  readSxml,
  sachdr,
  scanHdf5,
  segyhdr,
  uwdf,
  type FileOptions,
  type ReadDataOptions,
  type ReadMetaOptions,
  type WindowOptions,
} from "./files/read.js";
export * from "./files/write.js";
export type { SeisObject } from "@seisq/formats";

// Processing and responses
export * from "./processing.js";
export { evaluateResponse, fctoresp, resptofc, vucum, type ChannelEpoch, type InstrumentResponse } from "@seisq/core";

// Data centres
export * from "./web.js";
export type {
  ChannelSpec,
  FdsnEvqOptions,
  FdsnStaOptions,
  SearchOptions,
  SeedLinkOptions,
  SeedLinkPacket,
  SeedLinkState,
  SeedLinkStream,
  TimeSpec,
} from "@seisq/clients";

// Earthquakes
export { getPha, readEvents, readQml, readQuake, readuwevt, uwpf } from "./quake.js";
export { distaz, gcdist, showPhases, type Arrival } from "@seisq/quake";

// Times, and made-up data
export { formatTime, parseTime, timestamp } from "@seisq/core";
export * from "./times.js";
export * from "./random.js";

// Jobs and archives
export * from "./jobs.js";
export * from "./archive.js";
export type { Correlation, Holding, ReportRow, TableRow } from "@seisq/archive";
export type { Progress } from "@seisq/build";
export { jobJsonSchema } from "@seisq/job";
export type { ExportResult, PlanSummary, RunSummary } from "@seisq/rules";
