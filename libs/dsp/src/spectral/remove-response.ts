import {
  checkResponse,
  CONTRADICTION_KEY,
  epochOfChannel,
  flatResp,
  isGroundMotion,
  isMadeOfFields,
  isUnsetResp,
  nameOfEpoch,
  SeisqError,
  withSegments,
  type ChannelEpoch,
  type InstrumentResponse,
  type Segment,
  type SeisChannel,
} from "@seisq/core";
import { withSamples } from "../common/support.js";
import type { OperationOptions } from "../operation.js";
import { deconvolve, type Deconvolution } from "./deconvolve.js";
import { DROOP_PAD, type Droop } from "./droop.js";
import { instrumentOf, shapeTransfer, type Instrument, type Trust } from "./instrument.js";
import { responseMarginSeconds, type PreFilter, type Quantity } from "./response-design.js";
import { transformRuns } from "./runs.js";
import { suppressedBand } from "./water-level.js";

/** Options of {@link removeResponseChannel}. */
export interface RemoveResponseOptions {
  /** The metadata that covers the samples. By default the channel's own `resp`, `gain` and `units` are used. */
  readonly epoch?: ChannelEpoch;
  /** "native" by default: what the sensor measures. Ground motion is always in m, m/s or m/s². */
  readonly to?: Quantity;
  readonly preFilter?: PreFilter;
  /** In dB below the response's peak, or null for none. By default none with a `preFilter`, else 60. */
  readonly waterLevel?: number | null;
  /** Which to believe where the stages and the stated sensitivity contradict each other. Without it, that is an error. */
  readonly trust?: Trust;
}

const QUANTITIES: readonly Quantity[] = ["displacement", "velocity", "acceleration"];
const SI_UNITS = ["m", "m/s", "m/s2"];
const DEFAULT_WATER_LEVEL_DB = 60;
const MAX_REACH = 2 ** 23;
/** A measured rate may be a little under the nominal one that a corner was chosen for. */
const NYQUIST_TOLERANCE = 1e-4;

function checkOptions({ id, fs }: SeisChannel, options: RemoveResponseOptions): void {
  const { to = "native", preFilter, waterLevel, trust = "stages" } = options;
  const fail = (why: string): never => {
    throw new SeisqError("bad-argument", `${id}: cannot remove the response: ${why}`);
  };
  if (to !== "native" && !QUANTITIES.includes(to)) fail(`"${to}" is none of ${QUANTITIES.join(", ")} and native`);
  if (!((waterLevel ?? 0) >= 0)) fail(`the water level must be 0 dB or more, not ${waterLevel}`);
  if (trust !== "stages" && trust !== "sensitivity")
    fail(`trust must be stages or sensitivity, not "${String(trust)}"`);
  if (!(fs > 0)) fail("the sampling is irregular");
  if (!preFilter) return;
  const [f1, f2, f3, f4] = preFilter;
  if (!(preFilter.length === 4 && f1 >= 0 && f1 < f2 && f2 <= f3 && f3 < f4))
    fail(`a pre-filter needs four corners in increasing order, not ${preFilter.join(", ")}`);
  if (f4 > (fs / 2) * (1 + NYQUIST_TOLERANCE))
    fail(`the pre-filter's corner at ${f4} Hz is above the Nyquist frequency of ${fs / 2} Hz`);
}

/** A channel's fields keep the stated sensitivity but not the stages' gains, so only the former can be trusted. */
function refuseContradictedFields({ id, misc }: SeisChannel, trust: Trust | undefined): void {
  const contradiction = misc.get(CONTRADICTION_KEY);
  if (typeof contradiction !== "string" || trust === "sensitivity") return;
  const advice = "mend the metadata, or give removeResponse trust: sensitivity, or the epoch and trust: stages";
  throw new SeisqError("no-metadata", `${id}: ${contradiction}; ${advice}`);
}

/** Returns undefined if the channel has counts with only a gain and a unit, which do not describe a frequency response. */
function ownResponse(channel: SeisChannel): InstrumentResponse | undefined {
  const known = isUnsetResp(channel.resp) ? isGroundMotion(channel) : channel.resp.type !== "GenResp";
  return known ? epochOfChannel(channel).response : undefined;
}

function outcomeOf(
  { motion, units }: Instrument,
  to: Quantity,
  subject: string,
): { integrations: number; units: string } {
  if (motion) {
    const order = to === "native" ? motion.order : QUANTITIES.indexOf(to);
    return { integrations: motion.order - order, units: SI_UNITS[order]! };
  }
  if (to === "native") return { integrations: 0, units };
  const measured = units ? `measures ${units}` : "states no unit";
  throw new SeisqError("no-metadata", `${subject}: the response ${measured}, so it cannot give ${to}; ask for native`);
}

/** The deconvolved segments. Those that have a droop are deconvolved with their padding, which is then cut off. */
function deconvolved(channel: SeisChannel, how: Deconvolution, droop: Droop | undefined, reuse?: boolean): Segment[] {
  const options = { reuse, worksInPlace: true };
  if (!droop?.padded.size) return transformRuns(channel, options, (jobs) => deconvolve(jobs, how));
  const padded = new Set(droop.padded.values());
  const segments = channel.segments.map((segment) =>
    withSamples(segment, droop.padded.get(segment.samples) ?? segment.samples),
  );
  const results = transformRuns(withSegments(channel, segments), options, (jobs) => {
    deconvolve(
      jobs.filter(({ input }) => !padded.has(input)),
      how,
    );
    deconvolve(
      jobs.filter(({ input }) => padded.has(input)),
      { ...how, name: `${how.name} ${droop.name}`, target: droop.correction },
    );
  });
  return results.map((result, at) =>
    padded.has(segments[at]!.samples) ? withSamples(result, result.samples.subarray(DROOP_PAD, -DROOP_PAD)) : result,
  );
}

/**
 * Converts counts to physical units by removing all stages of the response. With a pre-filter, the result does not
 * depend on samples further away than {@link responseMarginSeconds}. The data is not demeaned or tapered, and the input
 * beyond a gap or a NaN is taken as 0. The result has a gain of 1 and a flat response.
 */
export function removeResponseChannel<Channel extends SeisChannel>(
  channel: Channel,
  options: RemoveResponseOptions & OperationOptions & { readonly droop?: Droop | undefined } = {},
): Channel {
  const { epoch, to = "native", preFilter, waterLevel = preFilter ? null : DEFAULT_WATER_LEVEL_DB, report } = options;
  const { id, fs } = channel;
  if (channel.sampleCount === 0) return channel.with();
  checkOptions(channel, options);
  const subject = nameOfEpoch({ id, startUs: epoch?.startUs });
  const response = epoch ? epoch.response : ownResponse(channel);
  if (response && isMadeOfFields(response)) refuseContradictedFields(channel, options.trust);
  const instrument = instrumentOf(response, subject, options.trust);
  const { integrations, units } = outcomeOf(instrument, to, subject);
  const reach = preFilter && Math.ceil(responseMarginSeconds(preFilter, to) * fs);
  if (reach && reach > MAX_REACH && channel.segments.some(({ samples }) => samples.length > reach)) {
    const advice = "resample first, or set the corners further apart";
    throw new SeisqError("limit", `${id}: the pre-filter needs a kernel of over ${2 * MAX_REACH} samples; ${advice}`);
  }

  const how: Deconvolution = {
    name: `${instrument.name} ${integrations}`,
    transfer: shapeTransfer(instrument, integrations),
    gain: 1 / instrument.gain,
    rateHz: fs,
    level: waterLevel === null ? 0 : 10 ** (-waterLevel / 20),
    preFilter,
    reach,
  };
  const segments = deconvolved(channel, how, options.droop, options.reuse);
  const result = withSegments(channel, segments, { gain: 1, resp: flatResp(), units });
  result.misc.delete(CONTRADICTION_KEY);
  const band = preFilter ? `pre-filter ${preFilter.join(", ")} Hz` : "no pre-filter";
  const level = waterLevel === null ? "no water level" : `water level ${waterLevel} dB`;
  const trusted = options.trust ? `, trusting the ${options.trust}` : "";
  result.note(`removeResponse to ${to} (${units || "no unit stated"}), ${band}, ${level}${trusted}`, "processing");
  const warnings = checkResponse(response!).map(({ text }) => text);
  const suppressed = suppressedBand(instrument, how, how.name);
  if (suppressed) {
    const advice = "to keep them, give a preFilter and no water level";
    warnings.push(
      `the water level of ${waterLevel} dB suppresses the frequencies ${suppressed}, although the sensor is flat there; ${advice}`,
    );
  }
  for (const text of warnings) {
    result.note(text, "processing");
    report?.({ kind: "warning", id, message: `${subject}: ${text}` });
  }
  return result;
}
