import { isS3, type Readable } from "@seisq/store";

/** More of a file than this is read in parts, unless one record is longer. */
export const MAX_PART_BYTES = 16 * 1024 * 1024;
/** In a folder a further read costs nothing, and smaller parts take less memory. */
const FOLDER_PART_BYTES = 4_000_000;

/** How much to read at once of so many bytes of records. */
export const partBytesFor = ({ location }: Readable, totalBytes: number): number =>
  totalBytes <= MAX_PART_BYTES || isS3(location) ? MAX_PART_BYTES : FOLDER_PART_BYTES;
