// A pole-zero file without comments names its channel only in its own name.
import type { ChannelEpoch } from "@seisq/core";
import { parseSeedTime } from "../dataless/time.js";
import { idOfCodes, withoutUndefined } from "../epochs/fields.js";
import { baseName } from "../support/traces.js";

const NETWORK = "(?<network>[A-Z\\d]{1,2})";
const STATION = "(?<station>[A-Z\\d]{1,8})";
const LOCATION = "(?<location>[A-Z\\d]{0,2}|--)";
const CHANNEL = "(?<channel>[A-Z\\d]{3})";
const TIME = "\\d{4}\\.\\d{3}[.\\d]*";
const DOTTED_ID = `${NETWORK}\\.${STATION}\\.${LOCATION}\\.${CHANNEL}`;

const NAMES = [
  // rdseed's. It writes an empty location as nothing or as underscores, and early versions write neither it nor times.
  `^SAC_PZs_${NETWORK}_${STATION}_${CHANNEL}(?:_${LOCATION}_*)?(?:(?<=_)(?<start>${TIME})(?:_(?<end>${TIME})?)?)?$`,
  // That of EarthScope's scripts, and seisq's own.
  `^(?:SACPZ|SAC_PZs|PZ)[._]${DOTTED_ID}$`,
  `^${DOTTED_ID}\\.(?:sacpz|pzs?)$`,
].map((pattern) => new RegExp(pattern, "i"));

/** Parses YYYY.DDD.HH.MM.SS.FFFF. */
function timeOf(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const [year, day, hour = "0", minute = "0", second = "0", fraction = "0"] = text.split(".");
  return parseSeedTime(`${year},${day},${hour}:${minute}:${second}.${fraction}`);
}

/** What a file's name tells, if it follows one of the usual patterns. */
export function parseFileName(file: string): { epoch: ChannelEpoch; statesLocation: boolean } | undefined {
  const name = baseName(file);
  const groups = NAMES.map((pattern) => pattern.exec(name)?.groups).find(Boolean);
  if (!groups) return undefined;
  const epoch = withoutUndefined({ id: idOfCodes(groups), startUs: timeOf(groups.start), endUs: timeOf(groups.end) });
  return { epoch, statesLocation: groups.location !== undefined };
}
