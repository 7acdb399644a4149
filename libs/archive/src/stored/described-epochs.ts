import {
  epochOfChannel,
  hasCode,
  messageOf,
  sampleTimeUs,
  SECOND_US,
  type ChannelEpoch,
  type Report,
  type SeisChannel,
} from "@seisq/core";
import type { Account } from "../account/account.js";
import type { DayFile } from "../layout/day-keys.js";
import type { Selection } from "../layout/names.js";
import { EPOCH_KEY } from "../layout/provenance.js";
import type { Archive } from "./archive.js";
import { epochDigest } from "./epoch-store.js";

/** Options of {@link describedEpochs}. */
export interface DescribedEpochsOptions {
  /** The archive's account, if it is loaded already. */
  readonly account?: Account;
  /**
   * Read the header of every day that the account names no epoch for. By default such days are taken to be like those
   * on both sides of them, where those agree, so that a long run of them costs two reads.
   */
  readonly exhaustive?: boolean;
  /** Is told of a file whose header cannot be read, which is then passed over. Without it, that throws. */
  readonly report?: Report;
}

/** Samples that one epoch describes, from the first to the last. */
interface Stretch {
  readonly epoch: ChannelEpoch;
  readonly startUs: number;
  lastUs: number;
}

/** Whether an epoch says more than an id and a rate. */
export const isInformative = ({ latitude, azimuth, response }: ChannelEpoch): boolean =>
  latitude !== undefined || azimuth !== undefined || response !== undefined;

/** The epoch that describes a stored channel. */
export async function storedEpochOf(archive: Archive, channel: SeisChannel): Promise<ChannelEpoch> {
  const digest = channel.misc.get(EPOCH_KEY);
  return typeof digest === "string" ? archive.epochs.get(digest) : epochOfChannel(channel);
}

async function stretchesOf(
  archive: Archive,
  entries: readonly { channel: SeisChannel; runs: readonly { startUs: number; length: number }[] }[],
): Promise<Stretch[]> {
  const stretches: Stretch[] = [];
  for (const { channel, runs } of entries) {
    const epoch = await storedEpochOf(archive, channel);
    for (const run of runs)
      stretches.push({ epoch, startUs: run.startUs, lastUs: sampleTimeUs(run, channel.fs, run.length - 1) });
  }
  return united(stretches);
}

function united(stretches: readonly Stretch[]): Stretch[] {
  const joined: Stretch[] = [];
  for (const stretch of stretches.toSorted((a, b) => a.startUs - b.startUs)) {
    const last = joined.at(-1);
    if (last && epochDigest(last.epoch) === epochDigest(stretch.epoch))
      last.lastUs = Math.max(last.lastUs, stretch.lastUs);
    else joined.push({ ...stretch });
  }
  return joined;
}

/**
 * Dates reach out to whole seconds where there is room. Two epochs never touch, because many readers count an epoch's
 * end as part of it, and would find both for the first sample of the later one.
 */
function dated(id: string, stretches: readonly Stretch[]): ChannelEpoch[] {
  return stretches.map(({ epoch, startUs, lastUs }, index) => {
    const halfway = (fromUs = -Infinity, toUs = Infinity): number => Math.floor((fromUs + toUs) / 2);
    const earliestUs = Math.min(startUs, halfway(stretches[index - 1]?.lastUs, startUs) + 1);
    const latestUs = Math.max(lastUs + 1, halfway(lastUs, stretches[index + 1]?.startUs));
    return {
      ...epoch,
      id,
      startUs: Math.max(earliestUs, Math.floor(startUs / SECOND_US) * SECOND_US),
      endUs: Math.min(latestUs, (Math.floor(lastUs / SECOND_US) + 1) * SECOND_US),
    };
  });
}

/** The epochs of the channels that were read from one file. */
export async function epochsOfDay(archive: Archive, channels: readonly SeisChannel[]): Promise<ChannelEpoch[]> {
  const entries = channels.map((channel) => ({
    channel,
    runs: channel.segments.map(({ startUs, samples }) => ({ startUs, length: samples.length })),
  }));
  return dated(channels[0]?.id ?? "", await stretchesOf(archive, entries));
}

/** The epochs of one channel's files, which are in order of time. */
export async function epochsOfFiles(
  archive: Archive,
  files: readonly DayFile[],
  { account, exhaustive, report }: DescribedEpochsOptions & { readonly account: Account },
): Promise<ChannelEpoch[]> {
  const id = files[0]?.id;
  if (id === undefined) return [];
  const rows = new Map(account.rows(id).map((row) => [row.day, row]));
  /** For each day, the digest of its only epoch, "" if it has none, or undefined if only the header can tell. */
  const digestsByDay = files.map(({ day, fingerprint }) => {
    const row = rows.get(day);
    const digests = row?.fingerprint === fingerprint ? [...new Set(row.epochs)] : undefined;
    if (digests?.length === 0) return exhaustive ? undefined : "";
    return digests?.length === 1 ? digests[0] : undefined;
  });

  const read = new Map<number, Stretch[]>();
  const stretchesAt = async (index: number): Promise<Stretch[]> => {
    if (read.has(index)) return read.get(index)!;
    try {
      read.set(index, await stretchesOf(archive, (await archive.header(files[index]!.key)).header.channels));
    } catch (error) {
      // A file that is gone has just been replaced or pruned by a run.
      const isGone = hasCode(error, "not-found");
      if (!isGone && !report) throw error;
      if (!isGone) report?.({ kind: "damaged", id, message: `${messageOf(error)}; its metadata is left out` });
      read.set(index, []);
    }
    return read.get(index)!;
  };
  // Metadata may begin or end within the first or last day of a run of days with the same digest, so those are always read.
  const explore = async (first: number, last: number): Promise<void> => {
    const [start, end] = [await stretchesAt(first), await stretchesAt(last)];
    const isSteady = start.length > 0 && end.length > 0 && united([start.at(-1)!, end[0]!]).length === 1;
    if (last - first < 2 || isSteady) return;
    const middle = (first + last) >> 1;
    await explore(first, middle);
    await explore(middle, last);
  };
  for (let first = 0, last = 0; first < files.length; first = ++last) {
    while (digestsByDay[first] !== undefined && digestsByDay[last + 1] === digestsByDay[first]) last++;
    await explore(first, last);
  }
  return dated(id, united([...read.values()].flat()));
}

/**
 * Station metadata that describes an archive's samples as they are stored, by channel and time. Days with the same
 * epoch become one epoch, which covers their samples and any gaps between. The account spares reading most headers.
 * A channel without metadata has epochs that state only its id and rate.
 */
export async function describedEpochs(
  archive: Archive,
  { channels, span }: Selection = {},
  options: DescribedEpochsOptions = {},
): Promise<ChannelEpoch[]> {
  const reader = await archive.days.account.open();
  const epochs: ChannelEpoch[][] = [];
  for (const id of await archive.ids(channels)) {
    const account = options.account ?? (await reader.ofChannel(id, span));
    epochs.push(await epochsOfFiles(archive, await archive.filesOf(id, span), { ...options, account }));
  }
  return epochs.flat();
}
