export * from "./xml/index.js";
export { summarizeEpochs, type EpochSummary } from "./epochs/summary.js";
export { stationTextFormat } from "./station-text/read.js";
export { encodeStationText } from "./station-text/write.js";
export { stationXmlFormat } from "./stationxml/read.js";
export { encodeStationXml, type StationLevel, type StationXmlOptions } from "./stationxml/write.js";
