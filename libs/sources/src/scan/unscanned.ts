// What new files are expected to hold, by their names and the first record of one file of each channel.
import { groupBy } from "@seisq/core";
import { scanRecords } from "@seisq/formats";
import { nameIn, type ObjectInfo } from "@seisq/store";
import { storeOf, type FileIndex, type Root } from "./file-index.js";
import { announcedBy, type Announced } from "./layouts.js";
import { expectedIndex } from "./listed.js";

/** Enough for a record of any usual length. */
const FIRST_BYTES = 8192;

export interface ExpectedFile extends Announced {
  readonly index: FileIndex;
}

/** The rate of a channel in the records that begin a file. Undefined if there are none, or any others. */
async function rateAtStart(root: Root, { key }: ObjectInfo, id: string): Promise<number | undefined> {
  const got = await storeOf(root)
    .get(key, { length: FIRST_BYTES })
    .catch(() => undefined);
  const [stream, other] = got ? scanRecords(got.bytes, { file: key, more: true, hashes: false }).streams : [];
  return stream?.id === id && !other ? stream.rateHz : undefined;
}

/** The files that are named after one channel and day. A channel is left out if its largest file does not begin with it. */
export async function expectedFiles(root: Root, files: readonly ObjectInfo[]): Promise<ExpectedFile[]> {
  const named = files.flatMap((info) => {
    const announced = announcedBy(nameIn(storeOf(root), info.key));
    return announced && !announced.station && info.size > 0 ? { info, announced } : [];
  });
  const channels = [...groupBy(named, ({ announced }) => announced.id)].map(async ([id, own]) => {
    const largest = own.reduce((best, file) => (file.info.size > best.info.size ? file : best));
    const rateHz = await rateAtStart(root, largest.info, id);
    if (rateHz === undefined) return [];
    return own.map(({ info, announced }) => ({ ...announced, index: expectedIndex(info, announced, rateHz) }));
  });
  return (await Promise.all(channels)).flat();
}
