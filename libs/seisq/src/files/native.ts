import {
  decodeSeis,
  encodeSeis,
  SEIS_VERSION,
  seisChannelsOf,
  seisVersionOf,
  withSeisVersion,
  type SeisObject,
} from "@seisq/formats";
import { saveFile } from "@seisq/store";
import { KW } from "../common/keywords.js";
import { bytesOf, filesOf, type FilePattern } from "./find.js";
import type { FileOptions } from "./read.js";

/**
 * Reads the objects in native files. `c` selects objects by their index in each file. Damaged data throws an error,
 * unless `report` is given.
 */
export async function rseis(
  files: FilePattern,
  { c, report, signal }: FileOptions & { c?: number | readonly number[] } = {},
): Promise<SeisObject[]> {
  const objects: SeisObject[] = [];
  for await (const [file, bytes] of filesOf(files, signal))
    objects.push(
      ...decodeSeis(bytes, { file, report }).objects.filter(
        (_, index) => c === undefined || [c].flat().includes(index),
      ),
    );
  return objects;
}

/** Writes objects to one native file. `KW.comp` controls compression; a single SeisChannel is never compressed. */
export async function wseis(file: string, ...objects: SeisObject[]): Promise<void> {
  const isLong = objects.flatMap(seisChannelsOf).some(({ sampleCount }) => sampleCount > KW.nZip);
  await saveFile(file, encodeSeis(objects, { compress: KW.comp === 2 || (KW.comp === 1 && isLong) }));
}

/** Reads the format version from the header of a native file. */
export const getFileVer = async (file: string): Promise<number> => seisVersionOf(await bytesOf(file, 10), file);

/** Overwrites the format version in a native file's header, by default with the current one. No data is converted. */
export const setFileVer = async (file: string, version = SEIS_VERSION): Promise<void> =>
  saveFile(file, [withSeisVersion(await bytesOf(file), version, file)]);
