export { CONVERT_FORMATS, convertFiles } from "./convert-files.js";
export type { ConvertOptions, ConvertResult } from "./conversion.js";
