export { miniseedCrc, PayloadDecoder, type PayloadFault } from "./decode.js";
export { fitsInt32, Steim2Encoder } from "./encode.js";
export { RecordScanner } from "./scan.js";
export { RecordLoops } from "./table-loops.js";
export { LITTLE_ENDIAN, RECORD_ROW_BYTES, RecordTable, VERSION_3 } from "./table.js";
