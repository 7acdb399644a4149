// What the dashboard's page gets from the server. Times are microseconds since 1970.
import type { Alert, Correlation, QualityFigure } from "@seisq/archive";
import type { ShardState } from "@seisq/build";

export type { Alert, QualityFigure, ShardState };
export type { QualityRow, ReportRow } from "@seisq/archive";
export type { ClusterStatus } from "@seisq/engine";
export type { AvailabilityMap } from "../archive/availability.js";

/** One of the archives that are served. */
export interface ArchiveEntry {
  /** It is served under archives/NAME/. */
  readonly name: string;
  readonly hasDays: boolean;
  readonly hasEvents: boolean;
  readonly hasCorrelations: boolean;
}

export interface Overview {
  /** The end of the archive's location. */
  readonly name: string;
  /** False until a run has made the archive. */
  readonly isMade: boolean;
  /** It changes whenever a run has changed the archive. */
  readonly revision: string;
  readonly ids: readonly string[];
  readonly hasQuality: boolean;
  /** Those that the archive has. */
  readonly figures: readonly QualityFigure[];
  readonly hasEvents: boolean;
  readonly hasCorrelations: boolean;
  readonly hasCluster: boolean;
  readonly archives: readonly ArchiveEntry[];
  /** This archive's place among them. */
  readonly archiveIndex: number;
}

export interface ChannelHealth {
  readonly id: string;
  /** Null if the channel has no row on the last day. */
  readonly state: ShardState | null;
  readonly reason: string;
  readonly alerts: readonly Alert[];
  /** Those of the last day that are known. */
  readonly figures: Readonly<Partial<Record<QualityFigure, number>>>;
  /** A value for each of the days up to the last. Without the table `quality`, the amplitude is the RMS. */
  readonly coverageTrend: readonly (number | null)[];
  readonly amplitudeTrend: readonly (number | null)[];
}

export interface StationPlace {
  /** NET.STA. */
  readonly id: string;
  readonly latitude: number;
  readonly longitude: number;
}

export interface Health {
  /** The latest whole day that has a row. Null if there is none. */
  readonly lastDay: string | null;
  /** False if no job has looked for alerts. */
  readonly hasAlerts: boolean;
  /** The worst comes first. */
  readonly channels: readonly ChannelHealth[];
  readonly stations: readonly StationPlace[];
  /** What could not be read. */
  readonly faults: readonly string[];
}

/** One figure of every channel-day. */
export interface FigureMap {
  /** `values` is base64 of little-endian Float32, one for each day from `firstDay` on. NaN stands for none. */
  readonly channels: readonly { readonly id: string; readonly firstDay: number; readonly values: string }[];
}

/** A line to draw. A null value breaks it. */
export interface Curve {
  readonly timesUs: number[];
  readonly values: (number | null)[];
  /** Every sample is a point. Otherwise the points are the least and the greatest of each stretch of time. */
  readonly isExact: boolean;
}

export interface Waveform extends Curve {
  readonly units: string;
  readonly gaps: readonly (readonly [startUs: number, endUs: number])[];
  readonly gapCount: number;
  /** The samples of these spans were filled in by a step. */
  readonly filled: Waveform["gaps"];
  readonly files: readonly {
    readonly key: string;
    readonly notes: readonly string[];
    readonly inputs: readonly string[];
    /** Why it could not be read to its end. */
    readonly fault?: string | undefined;
  }[];
}

export interface Spectra {
  readonly periodsSeconds: readonly number[];
  /** By window, then by period. */
  readonly decibels: readonly (readonly number[])[];
  readonly units: string;
}

/** How often each level occurs at each period, over the windows of many days. */
export interface SpectralDensity {
  readonly periodsSeconds: readonly number[];
  readonly units: string;
  /** By period: the lowest level that occurs, in whole dB, and then the number of windows at each dB from there on. */
  readonly histograms: readonly (readonly [lowestDb: number, ...counts: number[]])[];
  readonly windows: number;
  readonly days: number;
  /** The windows that are left out, because their samples are constant, or their periods or unit are others. */
  readonly leftOut: number;
}

/** What the account says of an event as a whole. */
export interface EventState {
  readonly state: ShardState;
  readonly reason: string;
}

export interface EventEntry extends EventState {
  readonly id: string;
  /** Without a file, only its day is known. */
  readonly originUs: number;
  readonly hasFile: boolean;
  /** Null where the catalogue states none. */
  readonly magnitude: number | null;
  readonly latitude: number | null;
  readonly longitude: number | null;
  readonly depthKm: number | null;
  readonly channels: number;
}

export interface Section extends EventState {
  readonly originUs: number;
  readonly channelCount: number;
  readonly traces: readonly (Curve & {
    readonly id: string;
    /** In degrees. */
    readonly distance: number | null;
    readonly azimuth: number | null;
    /** The whole window, and the arrivals, in seconds after the origin. */
    readonly window: readonly [start: number, end: number];
    readonly phases: Readonly<Record<string, number>>;
  })[];
  /** The chosen channels whose windows are not complete, or have no samples. */
  readonly remarks: readonly (EventState & { readonly id: string })[];
}

/** A correlation as it is drawn. Its values lie evenly from the greatest negative lag to the greatest, and its peak is 1. */
export interface CorrelationLine extends Omit<Correlation, "samples"> {
  readonly values: readonly number[];
}

/** The stacks of one pair of components. */
export interface CorrelationSection {
  /** What can be chosen. */
  readonly stacks: readonly string[];
  readonly allComponents: readonly string[];
  /** What is shown. A stack of days shows its latest. */
  readonly stack: string;
  readonly components: string;
  readonly pairCount: number;
  /** By distance. Of many pairs, only some at even steps are given. */
  readonly lines: readonly CorrelationLine[];
}

export interface VelocityPoint {
  readonly day: string;
  readonly dvvPercent: number;
  readonly errorPercent: number | null;
}

/** One pair over time. */
export interface PairHistory {
  /** In order. Of many days, only the latest are given. */
  readonly days: readonly CorrelationLine[];
  readonly dayCount: number;
  /** Undefined if the job measures no changes of velocity. */
  readonly dvv?: readonly VelocityPoint[] | undefined;
}
