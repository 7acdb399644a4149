export { decodeRecords, type DecodedRecords, type DecodeRecordsOptions } from "./decode.js";
export { encodeMseed, type EncodeMseedOptions } from "./encode.js";
export { formatOfRecordsIn, mseed3Format, mseedFormat } from "./format.js";
export type { MseedQuality } from "./header.js";
export { recordKey, type RecordIndex, type RecordStream } from "./record-index.js";
export { scanRecords, type ScanRecordsOptions } from "./scan.js";
export type { RecordTally } from "./record-tally.js";
