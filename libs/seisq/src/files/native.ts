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
import { KW } from "../keywords.js";
import { bytesOf, filesOf, type FilePattern } from "./find.js";
import type { FileOptions } from "./read.js";

/** Reads the objects of native files or, with `c`, those at these indices of each. Damage is an error unless there is a `report`. */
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

/** Writes objects as one native file. `KW.comp` says whether samples are compressed; those of a lone channel never are. */
export async function wseis(file: string, ...objects: SeisObject[]): Promise<void> {
  const isLong = objects.flatMap(seisChannelsOf).some(({ sampleCount }) => sampleCount > KW.nZip);
  await saveFile(file, encodeSeis(objects, { compress: KW.comp === 2 || (KW.comp === 1 && isLong) }));
}

/** The version of the format that a native file states. */
export const getFileVer = async (file: string): Promise<number> => seisVersionOf(await bytesOf(file, 10), file);

/** Changes the version that a native file states, by default to the present one. Nothing is converted. */
export const setFileVer = async (file: string, version = SEIS_VERSION): Promise<void> =>
  saveFile(file, [withSeisVersion(await bytesOf(file), version, file)]);
