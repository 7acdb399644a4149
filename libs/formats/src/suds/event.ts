import {
  EQLoc,
  EQMag,
  SECOND_US,
  SeisHdr,
  SeisSrc,
  shortestDecimal,
  type CatalogEvent,
  type PhasePick,
} from "@seisq/core";
import type { Binary } from "../support/binary.js";
import { checkedTime, type Faults } from "../support/traces.js";
import { fieldsOf, idOfIdent, known, ORIGIN, PICK, TYPE, type Structure } from "./structures.js";

const PHASES: Readonly<Record<number, string>> = {
  ...{ 1: "window", 2: "coda", 3: "amplitude" },
  ...{ 50: "P", 51: "P", 52: "P*", 53: "PP", 57: "Pg", 58: "Pn", 59: "Pdiff", 60: "PcP", 65: "PKP" },
  ...{ 100: "S", 101: "S", 102: "S*", 103: "SS", 106: "Sg", 107: "Sn", 108: "ScS", 116: "SKS" },
  ...{ 201: "Lg", 202: "LR", 206: "LQ", 301: "T" },
};
const SCALES: Readonly<Record<number, string>> = {
  1: "coda",
  2: "tau",
  3: "xmag",
  4: "ml",
  5: "mb",
  6: "ms",
  7: "mw",
  99: "coda",
};
const POLARITIES: Readonly<Record<string, string>> = { u: "U", c: "U", "+": "U", d: "D", "-": "D" };
const DEPTH_IS_FIXED = 0x20;

const stated = (value: number): number => (known(value) === undefined ? NaN : value);
const decimal = (value: number): number => shortestDecimal(stated(value));

function pickOf(data: Binary, structure: Structure): PhasePick | undefined {
  const pick = fieldsOf(data, structure, PICK);
  if (!known(pick.time)) return undefined;
  const polarity = POLARITIES[pick.motion.toLowerCase()];
  return {
    id: idOfIdent(pick),
    phase: PHASES[pick.phase] ?? String(pick.phase),
    timeUs: checkedTime(pick.time * SECOND_US, data.place(structure.offset), "the pick's time"),
    ...(polarity && { polarity }),
    ...(/^[ie]$/i.test(pick.onset) && { quality: pick.onset.toLowerCase() }),
  };
}

function headerOf(data: Binary, structure: Structure): SeisHdr {
  const origin = fieldsOf(data, structure, ORIGIN);
  const horizontalKm = decimal(origin.horizontalErrorKm);
  return new SeisHdr({
    id: String(known(origin.number) ?? ""),
    ot: checkedTime(stated(origin.time) * SECOND_US, data.place(structure.offset), "the origin time"),
    loc: new EQLoc({
      ...{ lat: stated(origin.latitude), lon: stated(origin.longitude), dep: decimal(origin.depthKm) },
      ...{ dx: horizontalKm, dy: horizontalKm, dz: decimal(origin.depthErrorKm), rms: decimal(origin.rms) },
      ...{ gap: stated(origin.gap), dmin: decimal(origin.nearestKm), nst: known(origin.stations) },
      flags: origin.depthControl === "f" ? DEPTH_IS_FIXED : 0,
    }),
    mag: new EQMag({
      val: known(decimal(origin.magnitude)),
      scale: SCALES[origin.magnitudeType],
      nst: known(origin.readings),
    }),
    misc: new Map(/[^_]/.test(origin.model) ? [["model", origin.model]] : []),
    src: data.file,
  });
}

/** The file's event: its preferred origin, else the last, with every pick that has a time. */
export function eventsOf(data: Binary, structures: readonly Structure[], faults: Faults): CatalogEvent[] {
  const picks = structures
    .filter(({ type }) => type === TYPE.pick)
    .flatMap((structure) => faults.attempt(() => pickOf(data, structure), "the pick was left out") ?? []);
  const origins = structures.filter(
    (structure) => structure.type === TYPE.origin && known(fieldsOf(data, structure, ORIGIN).time) !== undefined,
  );
  const origin = origins.find((structure) => fieldsOf(data, structure, ORIGIN).preferred === "p") ?? origins.at(-1);
  let hdr = origin && faults.attempt(() => headerOf(data, origin), "the origin was left out");
  if (!hdr && picks.length > 0) {
    // Picks without an origin still get an event, with the time of the first pick.
    const ot = picks.reduce((first, { timeUs }) => Math.min(first, timeUs), Infinity);
    hdr = new SeisHdr({ ot, loc: new EQLoc({ lat: NaN, lon: NaN, dep: NaN }), src: data.file });
    hdr.misc.set("unlocated", "the time is that of the first pick");
  }
  return hdr ? [{ publicId: hdr.id, hdr, source: new SeisSrc({ eid: hdr.id }), picks }] : [];
}
