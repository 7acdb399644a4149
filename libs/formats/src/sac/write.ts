import {
  anglesOf,
  calendarTime,
  escapeName,
  EventChannel,
  formatTime,
  GeoLoc,
  hasPosition,
  isUnsetLoc,
  KM_PER_DEGREE,
  magnitudeOf,
  sampleTimeUs,
  SECOND_US,
  splitId,
  type Finding,
  type Report,
  type Samples,
  type SeisChannel,
  type SeisHdr,
} from "@seisq/core";
import { rateOfInterval } from "../support/rates.js";
import { eventFieldsFor, numbersFrom } from "./event-fields.js";
import { FILE_TYPE, HEADER_BYTES, textWidth, UNITS_BY_IDEP, writeHeader, type SacHeader } from "./header.js";

/** Options of {@link encodeSac}. */
export interface SacOptions {
  /** The event whose origin, place and magnitude go into the header. Picks need it, for its origin time. */
  readonly event?: SeisHdr;
  /** Called for any information that SAC cannot store exactly. */
  readonly report?: Report;
  /** Write each sample's time after the samples, as general x-y data. */
  readonly timestamps?: boolean;
  /** The time that B counts from, in whole milliseconds. By default it is the start's. */
  readonly referenceUs?: number;
  /** Header fields by their names in lower case, which take the place of those that would be written. */
  readonly fields?: Partial<SacHeader>;
}

/** A file's name and content. */
export interface SacOutput {
  readonly name: string;
  readonly bytes: Uint8Array;
}

/** The samples of one file. */
interface Run {
  readonly startUs: number;
  readonly samples: Samples;
  timeUs(index: number): number;
}

type ReportDetail = (kind: Finding["kind"], detail: string, more?: Partial<Finding>) => void;

const UNKNOWN = 5; // IUNKN
const REFERENCE_IS_BEGIN = 9; // IB
const MAGNITUDE_TYPES: Readonly<Record<string, number>> = { mb: 52, ms: 53, ml: 54, mw: 55, md: 56 };
const OTHER_MAGNITUDE = 57; // IMX

function runsOf(channel: SeisChannel): Run[] {
  const { segments, fs } = channel;
  const filled = segments.filter(({ samples }) => samples.length > 0);
  if (fs > 0) return filled.map((segment) => ({ ...segment, timeUs: (index) => sampleTimeUs(segment, fs, index) }));
  return filled[0]
    ? [{ startUs: filled[0].startUs, samples: channel.x, timeUs: (index) => filled[index]!.startUs }]
    : [];
}

function fitTexts(texts: SacHeader["texts"], reportDetail: ReportDetail): SacHeader["texts"] {
  return Object.fromEntries(
    Object.entries(texts).map(([name, text = ""]) => {
      const fitted = text.replace(/[^ -~\xa1-\xff]/g, "_").slice(0, textWidth(name));
      if (fitted !== text)
        reportDetail("warning", `"${text}" does not fit ${name.toUpperCase()}, and became "${fitted}"`);
      return [name, fitted];
    }),
  );
}

function stationFields(channel: SeisChannel, reportDetail: ReportDetail): SacHeader["numbers"] {
  const { loc, gain, units } = channel;
  const idep = gain === 1 ? [...UNITS_BY_IDEP].find(([, name]) => name === units)?.[0] : undefined;
  const fields = { scale: gain, idep: idep ?? UNKNOWN };
  if (isUnsetLoc(loc)) return fields;
  if (!(loc instanceof GeoLoc)) {
    reportDetail("warning", `SAC has no fields for a position of type ${loc.type}, so it was left out`);
    return fields;
  }
  const { azimuth, dip } = anglesOf(channel);
  const place = hasPosition(loc) ? { stla: loc.lat, stlo: loc.lon, stel: loc.el, stdp: loc.dep } : {};
  return { ...fields, ...place, cmpaz: azimuth, cmpinc: dip === undefined ? undefined : loc.inc };
}

/** Picks in order of time as T0 to T9, and the first P as A too. Times are seconds from the origin. */
function picksOf(
  channel: SeisChannel,
  reportDetail: ReportDetail,
): { field: string; phase: string; seconds: number }[] {
  if (!(channel instanceof EventChannel)) return [];
  const picks = [...channel.pha]
    .map(([phase, { tt }]) => ({ phase, seconds: tt }))
    .sort((a, b) => a.seconds - b.seconds);
  const surplus = picks.splice(10).map(({ phase }) => phase);
  if (surplus.length > 0) reportDetail("warning", `SAC holds ten picks, so these were left out: ${surplus.join(", ")}`);
  const firstP = picks.find(({ phase }) => /^p/i.test(phase));
  return [
    ...picks.map((pick, index) => ({ ...pick, field: `t${index}` })),
    ...(firstP ? [{ ...firstP, field: "a" }] : []),
  ];
}

function eventFields({ loc, mag }: SeisHdr): SacHeader["numbers"] {
  const imagtyp = MAGNITUDE_TYPES[mag.scale.slice(0, 2).toLowerCase()] ?? OTHER_MAGNITUDE;
  return {
    evla: loc.lat,
    evlo: loc.lon,
    evdp: loc.dep,
    ...(magnitudeOf({ mag }) !== undefined && { mag: mag.val, imagtyp }),
  };
}

function pathFields(channel: SeisChannel): SacHeader["numbers"] {
  if (!(channel instanceof EventChannel) || !(channel.dist || channel.az || channel.baz)) return {};
  return { gcarc: channel.dist, dist: channel.dist * KM_PER_DEGREE, az: channel.az, baz: channel.baz };
}

function statistics(samples: Float32Array): SacHeader["numbers"] {
  let depmin = Infinity;
  let depmax = -Infinity;
  let sum = 0;
  let count = 0;
  for (let index = 0; index < samples.length; index++) {
    const value = samples[index]!;
    if (Number.isNaN(value)) continue;
    if (value < depmin) depmin = value;
    if (value > depmax) depmax = value;
    sum += value;
    count++;
  }
  return { depmin, depmax, depmen: sum / count };
}

function reportRounding({ samples, startUs }: Run, stored: Float32Array, reportDetail: ReportDetail): void {
  if (samples instanceof Float32Array) return;
  let count = 0;
  let maxChange = 0;
  for (let index = 0; index < samples.length; index++) {
    const change = Math.abs(samples[index]! - stored[index]!);
    if (change > 0) {
      count++;
      maxChange = Math.max(maxChange, change);
    }
  }
  if (count === 0) return;
  const detail = `${count} samples from ${formatTime(startUs)} changed by up to ${maxChange.toPrecision(3)}`;
  reportDetail("rescaled", `${detail}, as SAC holds 32-bit floats`, { count, startUs });
}

function reportRate({ samples, startUs }: Run, rateHz: number, reportDetail: ReportDetail): void {
  const storedHz = rateOfInterval(Math.fround(1 / rateHz));
  const shiftUs = Math.round(Math.abs((samples.length - 1) * SECOND_US * (1 / storedHz - 1 / rateHz)));
  if (shiftUs === 0) return;
  const detail = `SAC's 32-bit interval turns ${rateHz} Hz into ${storedHz} Hz`;
  reportDetail(
    "rate-adjusted",
    `${detail}, which moves the end of the run from ${formatTime(startUs)} by ${shiftUs} µs`,
    {
      startUs,
    },
  );
}

function writeTimes(seconds: Float32Array, run: Run, referenceUs: number, reportDetail: ReportDetail): void {
  let count = 0;
  let maxShiftUs = 0;
  for (let index = 0; index < seconds.length; index++) {
    const offsetUs = run.timeUs(index) - referenceUs;
    seconds[index] = offsetUs / SECOND_US;
    const shiftUs = Math.abs(Math.round(seconds[index]! * SECOND_US) - offsetUs);
    if (shiftUs > 0) {
      count++;
      maxShiftUs = Math.max(maxShiftUs, shiftUs);
    }
  }
  if (count === 0) return;
  const detail = `${count} sample times from ${formatTime(run.startUs)} moved by up to ${maxShiftUs} µs`;
  reportDetail("shifted", `${detail}, as SAC holds them in 32-bit floats`, { count, startUs: run.startUs });
}

/** The name that rdseed and SeisIO give: the start to a tenth of a millisecond, then the id. */
function stemOf(id: string, startUs: number): string {
  const { year, dayOfYear, hour, minute, second, microsecond } = calendarTime(startUs);
  const pad = (value: number, width: number): string => String(value).padStart(width, "0");
  const clock = [hour, minute, second].map((value) => pad(value, 2));
  const codes = Object.values(splitId(id)).map(escapeName);
  return [pad(year, 4), pad(dayOfYear, 3), ...clock, pad(Math.floor(microsecond / 100), 4), ...codes].join(".");
}

/** The reference time that a trace came with, if B can hold the start from it exactly, and else the start's millisecond. */
function referenceFor({ startUs }: Run, givenUs: number | undefined): number {
  const storedUs =
    givenUs === undefined ? NaN : givenUs + Math.round(Math.fround((startUs - givenUs) / SECOND_US) * SECOND_US);
  return storedUs === startUs ? givenUs! : Math.floor(startUs / 1000) * 1000;
}

/**
 * A channel as little-endian SAC files of header version 6, one per segment (an irregular channel gives one in all).
 * The start is kept to the microsecond. Without an `event`, a trace that was read from SAC keeps its own event and picks.
 */
export function encodeSac(channel: SeisChannel, options: SacOptions = {}): SacOutput[] {
  const { event, report, timestamps, fields } = options;
  const { id, fs } = channel;
  const reportDetail: ReportDetail = (kind, detail, more) =>
    report?.({ kind, message: `${id}: ${detail}`, id, ...more });
  const { network, station, location, channel: component } = splitId(id);
  const picks = event ? picksOf(channel, reportDetail) : [];
  const labels = Object.fromEntries(picks.map(({ field, phase }) => [`k${field}`, phase]));
  const codes = { knetwk: network, kstnm: station, khole: location, kcmpnm: component };
  const texts = fitTexts({ ...codes, kevnm: event?.id, ...labels, ...fields?.texts }, reportDetail);
  const shared = { ...stationFields(channel, reportDetail), ...(event && eventFields(event)), ...pathFields(channel) };
  const uneven = Boolean(timestamps) || !(fs > 0);
  const timesNamed = new Map<string, number>();

  return runsOf(channel).map((run) => {
    const npts = run.samples.length;
    const span = { startUs: run.startUs, endUs: run.timeUs(npts - 1) + 1 };
    const kept = event ? undefined : eventFieldsFor(channel, span, (detail) => reportDetail("warning", detail));
    const referenceUs = options.referenceUs ?? referenceFor(run, uneven ? undefined : kept?.referenceUs);
    const secondsTo = (timeUs: number): number => (timeUs - referenceUs) / SECOND_US;
    const bytes = new Uint8Array(HEADER_BYTES + (uneven ? 8 : 4) * npts);
    const stored = new Float32Array(bytes.buffer, HEADER_BYTES, npts);
    stored.set(run.samples);
    reportRounding(run, stored, reportDetail);
    if (uneven)
      writeTimes(new Float32Array(bytes.buffer, HEADER_BYTES + 4 * npts, npts), run, referenceUs, reportDetail);
    else reportRate(run, fs, reportDetail);

    const time = calendarTime(referenceUs);
    const b = secondsTo(run.startUs);
    const e = secondsTo(run.timeUs(npts - 1));
    const o = event && secondsTo(event.ot);
    const ofEvent = {
      o,
      iztype: referenceUs === kept?.referenceUs ? UNKNOWN : REFERENCE_IS_BEGIN,
      ...(kept && numbersFrom(kept, referenceUs)),
    };
    const numbers = {
      ...ofEvent,
      ...shared,
      ...statistics(stored),
      ...Object.fromEntries(picks.map(({ field, seconds }) => [field, o! + seconds])),
      delta: fs > 0 ? 1 / fs : (e - b) / (npts - 1),
      b,
      e,
      npts,
      nvhdr: 6,
      nzyear: time.year,
      nzjday: time.dayOfYear,
      nzhour: time.hour,
      nzmin: time.minute,
      nzsec: time.second,
      nzmsec: time.microsecond / 1000,
      iftype: uneven ? FILE_TYPE.xy : FILE_TYPE.time,
      // With LCALDA set, SAC would recompute the distances and overwrite the given ones.
      lcalda: "gcarc" in shared || "gcarc" in ofEvent ? 0 : 1,
      leven: uneven ? 0 : 1,
      lpspol: 0,
      lovrok: 1,
      unused27: 0,
      ...fields?.numbers,
    };
    writeHeader(bytes, { numbers, texts: { ...texts, ...fitTexts(kept?.texts ?? {}, reportDetail) } });

    const stem = stemOf(id, run.startUs);
    const copy = (timesNamed.get(stem) ?? 0) + 1;
    timesNamed.set(stem, copy);
    return { name: `${stem}.R${copy > 1 ? `.${copy}` : ""}.SAC`, bytes };
  });
}
