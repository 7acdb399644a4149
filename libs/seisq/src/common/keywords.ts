import { FILTER_DEFAULTS } from "@seisq/dsp";

/** The defaults that the library's functions share. */
export interface Keywords {
  /** `wseis`: 0 never compresses, 1 only if a channel has more than `nZip` samples, 2 always. */
  comp: 0 | 1 | 2;
  nZip: number;
  /** Seconds to search before and after an event's time. */
  evw: [number, number];
  /** Keep whole headers in `misc`. */
  full: boolean;
  /** The minimum and maximum magnitude. */
  mag: [number, number];
  /** Days of data in one request. */
  nd: number;
  /** The number of events that a query returns. */
  nev: number;
  /** Further parameters of a request. */
  opts: string;
  /** Phases, with commas between them. */
  pha: string;
  /** After a download, remove channels without samples. */
  prune: boolean;
  /** Search regions; see {@link SearchOptions}. */
  rad: number[];
  reg: number[];
  /** Fill in station metadata. */
  si: boolean;
  /** The data centre for waveforms and stations. EarthScope has no event service, so with it events come from USGS. */
  src: string;
  /** The timeout: how many seconds a server may send nothing. */
  to: number;
  /** Save the downloaded data unchanged. */
  w: boolean;
  /** Synchronize channels after a download. */
  y: boolean;
  /** Defaults for `filtfilt`. */
  Filt: { fl: number; fh: number; np: number; rp: number; rs: number; rt: string; dm: string };
  /** Defaults for SeedLink. */
  SL: { gap: number; kai: number; mode: "DATA" | "FETCH" | "TIME"; port: number; xOnErr: boolean };
}

const { low, high, poles, passRipple, stopRipple } = FILTER_DEFAULTS;

/**
 * Change a field, as in `KW.Filt.np = 2`, to change that default for all later calls. Jobs do not use these defaults.
 */
export const KW: Keywords = {
  comp: 0,
  nZip: 100_000,
  evw: [600, 600],
  full: false,
  mag: [6, 9.9],
  nd: 1,
  nev: 1,
  opts: "",
  pha: "P",
  prune: true,
  rad: [],
  reg: [],
  si: true,
  src: "EARTHSCOPE",
  to: 30,
  w: false,
  y: false,
  Filt: { fl: low, fh: high, np: poles, rp: passRipple, rs: stopRipple, rt: "Bandpass", dm: "Butterworth" },
  SL: { gap: 3600, kai: 600, mode: "DATA", port: 18_000, xOnErr: false },
};
