// The one check of a channel's metadata for what contradicts itself or cannot be true, whichever format it was read from.
import type { ChannelEpoch, InstrumentResponse, PolesZerosFilter } from "../epochs.js";
import type { Finding } from "../findings.js";
import { isPossibleAzimuth, isPossibleDip } from "../orientation.js";
import type { Complex } from "../resps.js";
import { formatTime } from "../time.js";
import { isMadeOfFields } from "./epoch-of-channel.js";
import { compareWithStages, foldOf } from "./sensitivity.js";
import { inputUnitsOf } from "./stages.js";

/** The kinds of fault that one epoch can have. */
export type EpochFaultCode =
  | "impossible-angle"
  | "negative-azimuth"
  | "units-conflict"
  | "first-stage-units"
  | "units-assumed"
  | "stages-disagree"
  | "unpaired-roots"
  | "unstable-poles";

/** Something in an epoch that contradicts the rest of it, or that no instrument can have. */
export interface EpochFault {
  readonly code: EpochFaultCode;
  /** A sentence that does not name the channel. */
  readonly text: string;
  /** The step that fails on the epoch's samples because of it. Without one, it gives only a warning. */
  readonly fails?: "removeResponse" | "rotate";
}

/** As in evalresp. */
const SENSITIVITY_TOLERANCE = 0.05;
/** Stages and sensitivity that differ by more than this factor cannot both be meant. */
const MAX_FOLD = 2;
/** Files round the two roots of a pair differently. */
const PAIR_TOLERANCE = 1e-3;

/** A recorder's measured rate differs a little from the nominal one that its metadata states. */
const RATE_TOLERANCE = 1e-3;

export const isSameRate = (statedHz: number, rateHz: number): boolean =>
  Math.abs(statedHz - rateHz) <= RATE_TOLERANCE * rateHz;

function* faultsOfAngles({ azimuth, dip }: ChannelEpoch): Generator<EpochFault> {
  const impossible = (text: string): EpochFault => ({
    code: "impossible-angle",
    text: `${text}, so it is taken as unknown`,
    fails: "rotate",
  });
  if (azimuth !== undefined && !isPossibleAzimuth(azimuth))
    yield impossible(`the azimuth of ${azimuth} lies outside 0 to 360 degrees`);
  else if (azimuth !== undefined && azimuth < 0)
    yield { code: "negative-azimuth", text: `the azimuth of ${azimuth} is taken as ${azimuth + 360} degrees` };
  if (dip !== undefined && !isPossibleDip(dip)) yield impossible(`the dip of ${dip} lies outside -90 to 90 degrees`);
}

function* faultsOfGain(response: InstrumentResponse): Generator<EpochFault> {
  const { units, agreement = 1 } = compareWithStages(response);
  const both = `the first stage takes ${response.stages[0]?.inputUnits}, but the sensitivity is stated per ${response.inputUnits}`;
  if (units === "other-unit") yield { code: "units-conflict", text: `${both}; the unit of the first stage counts` };
  if (units === "other-quantity") yield { code: "first-stage-units", text: both, fails: "removeResponse" };
  if (response.constant !== undefined && inputUnitsOf(response) === undefined)
    yield { code: "units-assumed", text: "the poles and zeros state no unit, so displacement in metres is assumed" };
  if (Math.abs(agreement - 1) <= SENSITIVITY_TOLERANCE) return;
  const text = `the stages of the response give ${agreement.toPrecision(3)} times its stated sensitivity`;
  // A channel's own poles and zeros need not be normalized at their frequency, which SeisIO leaves at 1 Hz if it is unknown.
  const isContradiction = foldOf(agreement) > MAX_FOLD && !isMadeOfFields(response);
  yield { code: "stages-disagree", text, ...(isContradiction && { fails: "removeResponse" }) };
}

/** The roots that are not real, and have no complex conjugate among the others. */
function unpairedAmong(roots: readonly Complex[]): Complex[] {
  const unpaired: Complex[] = [];
  for (const [re, im] of roots) {
    const tolerance = PAIR_TOLERANCE * Math.hypot(re, im);
    if (Math.abs(im) <= tolerance) continue;
    const partner = unpaired.findIndex(([otherRe, otherIm]) => Math.hypot(otherRe - re, otherIm + im) <= tolerance);
    if (partner < 0) unpaired.push([re, im]);
    else unpaired.splice(partner, 1);
  }
  return unpaired;
}

const formatRoot = ([re, im]: Complex): string => `${re}${im < 0 ? "-" : "+"}${Math.abs(im)}i`;

function* faultsOfRoots({ poles, zeros, domain }: PolesZerosFilter, stage: number): Generator<EpochFault> {
  const impossible = "which no real instrument has";
  for (const [kind, roots] of Object.entries({ pole: poles, zero: zeros })) {
    const [root] = unpairedAmong(roots);
    if (!root) continue;
    const text = `stage ${stage} has the ${kind} ${formatRoot(root)} without its complex conjugate, ${impossible}`;
    yield { code: "unpaired-roots", text };
  }
  const unstable = poles.find(([re, im]) => (domain === "digital" ? Math.hypot(re, im) > 1 + PAIR_TOLERANCE : re > 0));
  if (unstable)
    yield {
      code: "unstable-poles",
      text: `stage ${stage} has the unstable pole ${formatRoot(unstable)}, ${impossible}`,
    };
}

const responseFaults = new WeakMap<InstrumentResponse, readonly EpochFault[]>();

/** The faults of a response. Each response is checked once, however many epochs share it. */
export function checkResponse(response: InstrumentResponse): readonly EpochFault[] {
  if (!responseFaults.has(response)) {
    const ofRoots = response.stages.flatMap(({ filter }, index) =>
      filter?.kind === "poles-zeros" ? [...faultsOfRoots(filter, index + 1)] : [],
    );
    responseFaults.set(response, [...faultsOfGain(response), ...ofRoots]);
  }
  return responseFaults.get(response)!;
}

/** Lists what an epoch states that contradicts the rest of it, or that no instrument can have. */
export function checkEpoch(epoch: ChannelEpoch): EpochFault[] {
  return [...faultsOfAngles(epoch), ...(epoch.response ? checkResponse(epoch.response) : [])];
}

/** The key in `misc` of a channel whose gain and response were filled from an epoch that contradicts itself: how it does. */
export const CONTRADICTION_KEY = "responseContradiction";

/** Why a response cannot be removed unless the user says which part to believe. It is empty if there is no such reason. */
export const contradictionOf = (response: InstrumentResponse | undefined): string =>
  (response ? checkResponse(response) : []).flatMap(({ fails, text }) => (fails ? text : [])).join("; ");

/** Whether a fault changes the unit or the angles that a channel is given, whatever is then done with its samples. */
export const changesFields = ({ code }: EpochFault): boolean =>
  code === "impossible-angle" || code === "units-conflict" || code === "units-assumed";

/** A channel's id, with the start of its epoch if that is known. */
export const nameOfEpoch = ({ id, startUs }: Pick<ChannelEpoch, "id" | "startUs">): string =>
  startUs === undefined ? id : `${id}, in the epoch from ${formatTime(startUs)}`;

/** The faults of an epoch as warnings. By default those are all that it has. */
export function warningsOfEpoch(epoch: ChannelEpoch, faults: readonly EpochFault[] = checkEpoch(epoch)): Finding[] {
  return faults.map(({ text }) => ({ kind: "warning", id: epoch.id, message: `${nameOfEpoch(epoch)}: ${text}` }));
}
