// A Bottle file contains no codes. They come from its name: station, date, measured quantity, and sometimes "_20".
import { baseName, idOf } from "../support/traces.js";

const NETWORKS = {
  MC: ["AIRS", "GERD", "OLV1", "OLV2", "TRNT"],
  GF: ["BOZ1", "BUY1", "ESN1", "HALK", "SIV1", "TEPE"],
  ARRA: ["B947", "B948"],
};

/** `?` stands for the band. */
const CHANNELS: readonly (readonly [name: RegExp, code: string, units?: string])[] = [
  [/^CH0$/, "?S1"],
  [/^CH1$/, "?S2"],
  [/^CH2$/, "?S3"],
  [/^CH3$/, "?S4"],
  [/^DownholeDegC$/, "?KD", "Cel"],
  [/^LoggerDegC$/, "?K1", "Cel"],
  [/^PowerBoxDegC$/, "?K2", "Cel"],
  [/^PressureKPa$/, "?DI", "kPa"],
  [/^Rainfallmm$/, "?R0", "mm"],
  [/^BatteryVolts$/, "ABV", "V"],
  [/^SolarAmps$/, "ASO", "A"],
  [/^SystemAmps$/, "ASY", "A"],
  [/^RTSettingCH(\d)$/, "AR$1"],
  [/^CalOffsetCH(\d)G3$/, "AO$1"],
  [/^CalStepCH(\d)G(\d)$/, "A$1$2"],
];

/** Derives a channel's id and units from the file name. `isKnown` is false if other files may get the same id. */
export function describeBottle(
  file: string,
  rateHz: number,
): { id: string; name: string; units: string; isKnown: boolean } {
  const base = baseName(file);
  const [, station = base.slice(0, 4), name = base] = /^(\w{4})\d{5,9}(\D\w*?)(?:_20)?(?:\.\w+)?$/.exec(base) ?? [];
  const network = Object.entries(NETWORKS).find(([, stations]) => stations.includes(station))?.[0] ?? "PB";
  const [pattern, code = "?YY", units = ""] = CHANNELS.find(([known]) => known.test(name)) ?? [];
  const band = rateHz > 1 ? "B" : rateHz > 0.1 ? "L" : "R";
  const channel = (pattern ? name.replace(pattern, code) : code).replace("?", band);
  return { id: idOf({ network, station, channel }), name, units, isKnown: pattern !== undefined };
}
