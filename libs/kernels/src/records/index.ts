export { miniseedCrc, PayloadDecoder, type PayloadFault } from "./decode.js";
export { fitsInt32, Steim2Encoder } from "./encode.js";
export { RECORD_COLUMNS, RecordScanner, type RecordRowSink } from "./scan.js";
