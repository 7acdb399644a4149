// What the dashboard's page gets from the server. Times are microseconds since 1970.
import type { Correlation } from "@seisq/archive";

export type { ReportRow } from "@seisq/archive";
export type { ClusterStatus } from "@seisq/engine";
export type { AvailabilityMap } from "../archive/availability.js";

export interface Overview {
  readonly name: string;
  readonly ids: readonly string[];
  readonly hasEvents: boolean;
  readonly hasCorrelations: boolean;
  readonly hasCluster: boolean;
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
  readonly files: readonly {
    readonly key: string;
    readonly notes: readonly string[];
    readonly inputs: readonly string[];
  }[];
}

export interface Spectra {
  readonly periodsSeconds: readonly number[];
  /** By window, then by period. */
  readonly decibels: readonly (readonly number[])[];
  readonly units: string;
}

export interface EventEntry {
  readonly id: string;
  readonly originUs: number;
  /** Null where the catalogue states none. */
  readonly magnitude: number | null;
  readonly latitude: number | null;
  readonly longitude: number | null;
  readonly depthKm: number | null;
  readonly channels: number;
}

export interface Section {
  readonly originUs: number;
  readonly channelCount: number;
  readonly traces: readonly (Curve & {
    readonly id: string;
    readonly distance: number | null;
    readonly phases: Readonly<Record<string, number>>;
  })[];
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
