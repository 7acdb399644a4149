// A correlation is exported as a file of its own, with one trace that has the id of its second channel.
import { DAY_US, epochOfChannel, formatDay, KM_PER_DEGREE, SeisqError, type SeisChannel } from "@seisq/core";
import { encodeSac } from "@seisq/formats";
import { channelOfPair, type PairEntry } from "../correlations/pair-file.js";
import type { StoredCorrelation } from "../correlations/read.js";
import { ALL_STACK } from "../layout/names.js";
import { isInformative } from "../stored/described-epochs.js";
import { nameOfId, type ExportFormat, type WriteContext } from "./format.js";
import { SAC } from "./sac.js";
import type { Target } from "./target.js";

/** SAC's IO: the reference time is the origin time. */
const REFERENCE_IS_ORIGIN = 11;

/** Whether correlations can be written in a format to a target. */
export const takesCorrelations = (format: ExportFormat | undefined, target: Target): format is ExportFormat =>
  !!format && format.extensions.length > 0 && target.name === undefined;

export function checkTakesCorrelations(
  format: ExportFormat | undefined,
  target: Target,
): asserts format is ExportFormat {
  if (takesCorrelations(format, target)) return;
  throw new SeisqError(
    "bad-argument",
    "correlations go to a folder, with a file for each, in a format such as sac, mseed or asdf",
  );
}

/** As in 10d/2022-01-10/UW.RCM..EHZ_UW.SEP..EHZ.sac. The stack "all" has no folder for a day. */
export function keyOfCorrelation(
  format: ExportFormat,
  stack: string,
  day: number,
  { first, second }: PairEntry,
): string {
  const label = stack === ALL_STACK ? ALL_STACK : formatDay(day);
  return `${stack}/${label}/${nameOfId(first)}_${nameOfId(second)}${format.extensions[0]}`;
}

/** Lag 0 lies at the midnight that begins the day that it is labelled with. */
export const channelOfCorrelation = ({ entry, samples, day }: StoredCorrelation): SeisChannel =>
  channelOfPair({ entry: { ...entry, content: { ...entry.content!, lastDay: day } }, samples }, entry.second);

/** The first sensor stands as the event. */
function sacOf(channel: SeisChannel, { entry, day }: StoredCorrelation, { report }: WriteContext): Uint8Array {
  const { first, second, content, path } = entry;
  const [evla, evlo, evel] = path?.first ?? [];
  const ofPath = path && {
    dist: path.distanceKm,
    gcarc: path.distanceKm / KM_PER_DEGREE,
    az: path.azimuth,
    baz: path.backAzimuth,
  };
  const numbers = {
    evla,
    evlo,
    evel,
    ...ofPath,
    user0: content!.windows,
    user1: content!.days,
    o: 0,
    iztype: REFERENCE_IS_ORIGIN,
    lcalda: 0,
  };
  const texts = { kevnm: first, kuser0: first.at(-1)! + second.at(-1)! };
  return encodeSac(channel, { report, referenceUs: day * DAY_US, fields: { numbers, texts } })[0]!.bytes;
}

export async function encodeCorrelation(
  format: ExportFormat,
  correlation: StoredCorrelation,
  context: WriteContext,
): Promise<readonly Uint8Array[]> {
  const channel = channelOfCorrelation(correlation);
  if (format === SAC) return [sacOf(channel, correlation, context)];
  const epochs = [epochOfChannel(channel)].filter(isInformative);
  const [file] = await format.dayFiles(
    { id: channel.id, day: correlation.day, channels: [channel], epochs, processed: true },
    context,
  );
  return file!.parts;
}
