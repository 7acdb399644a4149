// The channel table that goes with WIN and Win32 data: a line per channel, with fields split at blanks.
import { isUtf8 } from "node:buffer";
import { fctoresp, normalizeUnits, statedLoc, type Angles, type ChannelInit, type Finding } from "@seisq/core";
import { bandOf } from "../support/rates.js";
import { excerpt } from "../support/rows.js";
import { findingAt, idOf } from "../support/traces.js";
import { decodeText, splitLines } from "../common/text.js";

/** A table's lines as fields, by channel number. */
export interface ChannelTable {
  readonly rows: ReadonlyMap<number, readonly string[]>;
  /** The component names, by station and first letter. */
  readonly components: ReadonlyMap<string, ReadonlySet<string>>;
}

const FIELD = {
  ...{ delayMs: 2, station: 3, component: 4, bits: 6, sensitivity: 7, unit: 8, period: 9, damping: 10 },
  ...{ amplificationDb: 11, voltsPerCount: 12, latitude: 13, longitude: 14, elevation: 15 },
  ...{ pCorrection: 16, sCorrection: 17, name: 18 },
} as const;
const ORIENTATIONS: Readonly<Record<string, Angles>> = {
  U: { azimuth: 0, dip: -90 },
  Z: { azimuth: 0, dip: -90 },
  N: { azimuth: 0, dip: 0 },
  E: { azimuth: 90, dip: 0 },
};

const letterKey = (fields: readonly string[]): string => `${fields[FIELD.station]} ${fields[FIELD.component]![0]}`;

/** The text of a channel table, for the `channelTable` option. NIED writes EUC-JP; UTF-8 and UTF-16 are read too. */
export function decodeChannelTable(bytes: Uint8Array): string {
  if (isUtf8(bytes) || bytes.includes(0)) return decodeText(bytes);
  return new TextDecoder("euc-jp").decode(bytes);
}

/** Where a channel has several lines, the last counts. */
export function parseChannelTable(text: string, file: string, findings: Finding[]): ChannelTable {
  const rows = new Map<number, string[]>();
  const faulty: string[] = [];
  splitLines(text).forEach((line, index) => {
    const fields = line.trim().split(/\s+/);
    const [number = ""] = fields;
    if (number === "" || number.startsWith("#")) return;
    if (/^[\da-f]{1,4}$/i.test(number) && fields.length > FIELD.component) rows.set(parseInt(number, 16), fields);
    else faulty.push(`line ${index + 1} of the channel table, ${excerpt(line)},`);
  });
  if (faulty[0]) {
    const others = faulty.length > 1 ? `, as were ${faulty.length - 1} more` : "";
    const detail = `${faulty[0]} lacks a hexadecimal number, a station or a component, and was skipped${others}`;
    findings.push(findingAt("warning", { file }, detail));
  }
  const components = new Map<string, Set<string>>();
  for (const fields of rows.values())
    components.set(
      letterKey(fields),
      (components.get(letterKey(fields)) ?? new Set<string>()).add(fields[FIELD.component]!),
    );
  return { rows, components };
}

/** What the table says of a channel; undefined if it has no line. */
export function describeChannel(
  table: ChannelTable,
  number: number,
  location: string,
  rateHz: number,
): ChannelInit | undefined {
  const fields = table.rows.get(number);
  if (!fields) return undefined;
  const value = (index: number): number | undefined =>
    Number.isFinite(Number(fields[index])) ? Number(fields[index]) : undefined;
  const [, network, station] = /^(?:([^.]*)\.)?(.*)$/s.exec(fields[FIELD.station]!)!;
  const component = fields[FIELD.component]!;
  const letter = component[0]!;
  const cornerHz = 1 / (value(FIELD.period) ?? 0);
  const hasCorner = cornerHz > 0 && cornerHz < Infinity;
  // Components such as wU, wN and wE would share one code, and be merged.
  const isShared = component.length > 1 && table.components.get(letterKey(fields))!.size > 1;
  const channel = isShared ? component : `${bandOf(rateHz, hasCorner ? cornerHz : 1)}H${letter === "U" ? "Z" : letter}`;
  const amplification = 10 ** ((value(FIELD.amplificationDb) ?? NaN) / 20);
  const gain = ((value(FIELD.sensitivity) ?? NaN) * amplification) / (value(FIELD.voltsPerCount) ?? NaN);
  const units = normalizeUnits(fields[FIELD.unit] ?? "");
  const damping = value(FIELD.damping) ?? NaN;
  const extras = {
    line_delay_ms: FIELD.delayMs,
    bits: FIELD.bits,
    p_correction_s: FIELD.pCorrection,
    s_correction_s: FIELD.sCorrection,
  };
  return {
    id: idOf({ network, station, location, channel }),
    name: fields.slice(FIELD.name).join(" "),
    loc: statedLoc({
      latitude: value(FIELD.latitude),
      longitude: value(FIELD.longitude),
      elevationM: value(FIELD.elevation),
      ...ORIENTATIONS[letter],
    }),
    ...(gain !== 0 && Number.isFinite(gain) && { gain, units }),
    ...(units === "m/s" && hasCorner && damping >= 0 && { resp: fctoresp(cornerHz, damping) }),
    misc: new Map(Object.entries(extras).map(([name, index]) => [name, value(index) ?? NaN])),
  };
}
