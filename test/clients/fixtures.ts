import { FdsnClient, LocalBudget, resolveCentre } from "@seisq/clients";
import { joinSegments, parseTime } from "@seisq/core";
import { decodeRecords, scanRecords } from "@seisq/formats";
import { onTestFinished } from "vitest";
import { FakeCentre, type CentreSettings } from "../fakes/centre.js";

export const T0 = parseTime("2024-03-01");
export const at = (seconds: number) => T0 + Math.round(seconds * 1e6);
export const span = (from: number, to: number) => ({ startUs: at(from), endUs: at(to) });
export const QUICK = { firstPauseMs: 1, longestPauseMs: 4 };

/** A fake centre that closes with the test. */
export async function startCentre(settings: Partial<CentreSettings> = {}) {
  const centre = await FakeCentre.start(settings);
  onTestFinished(() => centre.close());
  return centre;
}

/** seisq knows GeoNet's limits by its address, which the fake does not have. */
const asKnown = ({ url, settings }: FakeCentre) =>
  settings.ignoresPostKeys ? { ...resolveCentre(url), limits: resolveCentre("GEONET").limits } : url;

export const clientOf = (centre: FakeCentre, { policy = {}, ...options } = {}) =>
  new FdsnClient(asKnown(centre), {
    env: {},
    budget: new LocalBudget({ connections: 2 }),
    policy: { ...QUICK, ...policy },
    ...options,
  });

/** The runs of samples in records of one channel, whatever their order. A repeated record shows as a run too many. */
export function runsOf(records: Uint8Array[]) {
  const bytes = Buffer.concat(records);
  const [channel] = decodeRecords(bytes, scanRecords(bytes, { file: "" }), { file: "" }).channels;
  return plainRuns(joinSegments(channel?.segments.toSorted((a, b) => a.startUs - b.startUs) ?? [], channel?.fs));
}

export const plainRuns = (segments) => segments.map(({ startUs, samples }) => ({ startUs, samples: samples.join() }));
