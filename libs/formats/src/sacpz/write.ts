import {
  amplitudeAt,
  analoguePolesZeros,
  formatTime,
  groundMotionOf,
  inputUnitsOf,
  possibleAngles,
  settledResponse,
  splitId,
  type ChannelEpoch,
  type Complex,
  type Report,
} from "@seisq/core";
import { completeResponse } from "../epochs/complete.js";

interface SacResponse {
  readonly zeros: readonly Complex[];
  readonly poles: readonly Complex[];
  readonly constant: number;
  readonly a0?: number;
  readonly sensitivity?: string;
  readonly units?: string;
}

/** The sensor's poles and zeros, scaled by the overall sensitivity; for ground motion, from displacement in metres. */
function sacResponseOf({ response: given, rateHz }: ChannelEpoch): SacResponse | undefined {
  // A response that came from such a file is written as it came, without a unit that was only assumed.
  const response = given && given.constant === undefined ? settledResponse(given) : given;
  const filter = analoguePolesZeros(response);
  if (!response || !filter) return undefined;
  if (response.polynomial || response.stages.some((stage) => stage.filter?.kind === "polynomial")) return undefined;
  const units = inputUnitsOf(response);
  const motion = groundMotionOf(units);
  const { order = 0, toSi = 1 } = motion ?? {};
  const shape = {
    zeros: [...filter.zeros, ...Array.from({ length: order }, (): Complex => [0, 0])],
    poles: filter.poles,
    units: motion ? "M" : units,
  };
  if (response.constant !== undefined) {
    const a0 = response.stages[0]!.gain === undefined ? undefined : filter.a0;
    const sensitivity = response.sensitivity && String(response.sensitivity / toSi);
    return { ...shape, constant: response.constant / toSi, a0, sensitivity: sensitivity || undefined };
  }
  const { sensitivity, sensitivityFrequencyHz = filter.a0FrequencyHz } = completeResponse(response, rateHz);
  if (!sensitivity) return undefined;
  // A0 must be normalized at the same frequency as the sensitivity that it multiplies.
  const there = amplitudeAt({ stages: [{ filter, gain: 1 }] }, sensitivityFrequencyHz);
  const a0 = filter.a0 / (sensitivityFrequencyHz === filter.a0FrequencyHz ? 1 : (there ?? 1));
  const per = motion ? ["M", "M/S", "M/S**2"][order] : units;
  const stated = `${sensitivity / toSi}${per ? ` (${per})` : ""}`;
  return { ...shape, constant: (a0 * sensitivity) / toSi, a0, sensitivity: stated };
}

/**
 * Formats a number with enough digits to read back exactly, and at least the six decimals that other programs write.
 */
function scientific(value: number): string {
  const short = value.toExponential(6);
  const text = (Number(short) === value ? short : value.toExponential()).replace(/e([+-])(\d)$/, "e$10$2");
  return value < 0 ? text : `+${text}`;
}

const oneLine = (text: string): string => text.replace(/[\p{Cc}\u2028\u2029]/gu, " ");

const rootLines = (keyword: string, roots: readonly Complex[]): string[] => [
  `${keyword} ${roots.length}`,
  ...roots.map((root) => ` ${root.map(scientific).join(" ")}`),
];

function blockOf(epoch: ChannelEpoch, sac: SacResponse): string[] {
  const { network, station, location, channel } = splitId(epoch.id);
  const time = (timeUs: number | undefined): string | undefined =>
    timeUs === undefined ? undefined : formatTime(timeUs);
  const { azimuth, dip } = possibleAngles(epoch);
  const comments = {
    NETWORK: network,
    STATION: station,
    LOCATION: location,
    CHANNEL: channel,
    START: time(epoch.startUs),
    END: time(epoch.endUs),
    DESCRIPTION: epoch.site?.name,
    LATITUDE: epoch.latitude,
    LONGITUDE: epoch.longitude,
    ELEVATION: epoch.elevationM,
    DEPTH: epoch.depthM,
    "DIP (SEED)": dip,
    AZIMUTH: azimuth,
    "SAMPLE RATE": epoch.rateHz,
    "INPUT UNIT": sac.units,
    "OUTPUT UNIT": epoch.response?.outputUnits,
    INSTTYPE: epoch.sensor,
    SENSITIVITY: sac.sensitivity,
    A0: sac.a0,
  };
  const rule = `* ${"*".repeat(50)}`;
  return [
    rule,
    ...Object.entries(comments).flatMap(([key, value]) =>
      value === undefined ? [] : [`* ${key.padEnd(12)}: ${oneLine(String(value))}`],
    ),
    rule,
    ...rootLines("ZEROS", sac.zeros),
    ...rootLines("POLES", sac.poles),
    `CONSTANT ${scientific(sac.constant).replace(/^\+/, "")}`,
  ];
}

/**
 * Writes SAC pole-zero responses, one for each epoch. The format holds only the sensor's poles and zeros and one
 * constant. An epoch without poles and zeros is skipped, with a comment in the file and a call to `report`.
 */
export function encodeSacpz(epochs: readonly ChannelEpoch[], { report }: { readonly report?: Report } = {}): string {
  const blocks = epochs.map((epoch) => {
    const sac = sacResponseOf(epoch);
    if (sac) return blockOf(epoch, sac);
    const message = `The channel ${oneLine(epoch.id)} is left out, as it has no analogue pole-zero stage with a gain`;
    report?.({ kind: "dropped", id: epoch.id, message });
    return [`* ${message}`];
  });
  return blocks.map((lines) => `${lines.join("\n")}\n`).join("\n");
}
