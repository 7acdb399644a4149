// Settings that make the fake centre behave as a real one does, by that centre's source or documents.
import type { CentreSettings } from "./centre.js";

type Personality = Partial<CentreSettings>;

/** It sends whole records, limits XML replies but not text, and has no `updatedafter`. */
export const SEISCOMP = {
  trim: false,
  maxXmlEpochs: 10_000,
  maxEvents: 10_000,
  refusedParameters: ["updatedafter"],
} satisfies Personality;

/** It takes 60 lines in a POST and ignores the keys there, and has no login. */
export const GEONET = {
  trim: false,
  maxLines: 60,
  ignoresPostKeys: true,
  refusedParameters: ["quality"],
  eventService: "geonet",
  maxEvents: 10_000,
  tooManyEvents: "413",
} satisfies Personality;

/** It has only events. */
export const USGS = {
  absent: ["dataselect", "station"],
  eventService: "usgs",
  maxEvents: 20_000,
  tooManyEvents: "400",
} satisfies Personality;

/** It cuts records to the sample, resets a sixth connection, and has retired its event service. */
export const EARTHSCOPE = { trim: true, maxConnections: 5, retired: ["event"] } satisfies Personality;

/** EarthScope's portable dataselect server. It speaks HTTP/1.0, and sends a GET for any other service to its help page. */
export const PORTABLE_DATASELECT = {
  trim: true,
  absent: ["station", "event", "routing"],
  redirectsToHelp: true,
  closesToEndReply: true,
  refusesQueryauth: true,
} satisfies Personality;

export const CENTRES: { name: string; personality: Personality }[] = [
  { name: "SeisComP", personality: SEISCOMP },
  { name: "GeoNet", personality: GEONET },
  { name: "USGS", personality: USGS },
  { name: "EarthScope", personality: EARTHSCOPE },
  { name: "portable dataselect", personality: PORTABLE_DATASELECT },
];

/** The centres that offer a service. */
export const centresWith = (service: string) =>
  CENTRES.filter(({ personality: { absent = [], retired = [] } }) => ![...absent, ...retired].includes(service));
