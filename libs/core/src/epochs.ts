// Station metadata as its files state it. All types are plain JSON, and values that a file does not state are omitted.
import type { Complex } from "./resps.js";

/** Poles and zeros: a0 · Π(s − zero) / Π(s − pole). */
export interface PolesZerosFilter {
  readonly kind: "poles-zeros";
  readonly domain: "rad/s" | "Hz" | "digital";
  readonly a0: number;
  readonly a0FrequencyHz: number;
  readonly poles: readonly Complex[];
  readonly zeros: readonly Complex[];
}

/** A ratio of polynomials. */
export interface CoefficientsFilter {
  readonly kind: "coefficients";
  readonly domain: "rad/s" | "Hz" | "digital";
  readonly numerators: readonly number[];
  readonly denominators: readonly number[];
}

/** A FIR filter. A symmetric one lists only the first half of its coefficients, including the middle one if any. */
export interface FirFilter {
  readonly kind: "fir";
  readonly symmetry: "none" | "even" | "odd";
  readonly coefficients: readonly number[];
}

/** A response tabulated by frequency. */
export interface ListFilter {
  readonly kind: "list";
  readonly points: readonly (readonly [frequencyHz: number, amplitude: number, phaseDegrees: number])[];
}

/** A sensor whose input is a polynomial in its output. */
export interface PolynomialFilter {
  readonly kind: "polynomial";
  readonly coefficients: readonly number[];
  readonly lowerFrequencyHz?: number;
  readonly upperFrequencyHz?: number;
  readonly lowerBound?: number;
  readonly upperBound?: number;
  readonly maximumError?: number;
}

/** The filter of a stage, without its gain. */
export type StageFilter = PolesZerosFilter | CoefficientsFilter | FirFilter | ListFilter | PolynomialFilter;

/** The sample rate and decimation of a digital stage. */
export interface Decimation {
  readonly inputRateHz: number;
  readonly factor: number;
  readonly offset: number;
  readonly delaySeconds: number;
  readonly correctionSeconds: number;
}

/** One stage of a response. Units are spelled as in the file. */
export interface ResponseStage {
  readonly inputUnits?: string;
  readonly outputUnits?: string;
  readonly filter?: StageFilter;
  readonly decimation?: Decimation;
  readonly gain?: number;
  readonly gainFrequencyHz?: number;
}

/** A whole response, from the sensor's input to counts. */
export interface InstrumentResponse {
  /** The overall sensitivity as stated, in output units per input unit. */
  readonly sensitivity?: number;
  readonly sensitivityFrequencyHz?: number;
  readonly inputUnits?: string;
  readonly outputUnits?: string;
  /** The overall polynomial, which such a sensor has in place of a sensitivity. */
  readonly polynomial?: PolynomialFilter;
  /** SACPZ only: the file's CONSTANT. It equals the single stage's a0 times its gain, if there is a gain. */
  readonly constant?: number;
  readonly stages: readonly ResponseStage[];
}

/** The station that a channel belongs to. */
export interface StationSite {
  readonly name?: string;
  readonly latitude?: number;
  readonly longitude?: number;
  readonly elevationM?: number;
  /** The station's own epoch. */
  readonly startUs?: number;
  readonly endUs?: number;
  /** The description of the station's network. */
  readonly networkName?: string;
}

/** A station that a file lists without any channel. */
export interface StationEpoch extends StationSite {
  /** NET.STA. */
  readonly id: string;
}

/** The metadata of a channel during one epoch. */
export interface ChannelEpoch {
  /** NET.STA.LOC.CHA. */
  readonly id: string;
  /** Omitted where the epoch is open-ended. The end is exclusive. */
  readonly startUs?: number;
  readonly endUs?: number;
  readonly rateHz?: number;
  readonly latitude?: number;
  readonly longitude?: number;
  readonly elevationM?: number;
  readonly depthM?: number;
  /** Degrees clockwise from north. */
  readonly azimuth?: number;
  /** Degrees down from horizontal, so -90 is up. */
  readonly dip?: number;
  readonly sensor?: string;
  readonly restricted?: boolean;
  readonly site?: StationSite;
  readonly response?: InstrumentResponse;
}

/** What is known of a channel of which the metadata has only the station. */
export function epochAtStation(id: string, station: StationEpoch): ChannelEpoch {
  const { id: stationId, ...site } = station;
  const { name, networkName, ...placeAndDates } = site;
  return { id, ...placeAndDates, site };
}
