import { SeisqError } from "@seisq/core";
import type { BudgetLimits } from "../budget.js";

/** How a centre that refuses `includearrivals` gives picks: in all of its QuakeML, or only for one `eventid` at a time. */
export type PickAccess = "always" | "by-event";

/** The request limits of a data centre. The values are the published ones, where there are any. */
export interface CentreLimits extends BudgetLimits {
  /** The most connections that a user may configure. `connections` is the default. */
  readonly maxConnections?: number;
  /** The maximum number of lines in one POST. */
  readonly maxLines: number;
  /** The longest window of one waveform request. */
  readonly maxWindowSeconds?: number;
  /** The maximum number of events in one reply. */
  readonly maxEvents?: number;
  /** The minimum pause after a 429 or 502 reply that has no Retry-After header. */
  readonly throttlePauseMs?: number;
  /** Left out for a centre that is not known to refuse `includearrivals`. */
  readonly picks?: PickAccess;
  /** The centre ignores the `key=value` lines of a POST. */
  readonly ignoresPostKeys?: boolean;
}

/** A data centre. It is plain JSON and holds no secret. */
export interface Centre {
  /** Its name in the table, or else its base URL. */
  readonly name: string;
  /** The part of the URL before `/fdsnws/`. */
  readonly baseUrl: string;
  /** Host and port. It is the same for all names and aliases of a centre, so it is the key of the centre's budget. */
  readonly key: string;
  readonly aliases: readonly string[];
  readonly limits: CentreLimits;
}

interface Row {
  readonly url: string;
  readonly aliases?: readonly string[];
  /** Former host names, which old scripts and routing tables still use. */
  readonly formerHosts?: readonly string[];
  readonly limits?: Partial<CentreLimits>;
}

const DEFAULT_LIMITS: CentreLimits = { connections: 2, maxLines: 500 };
const GEONET_LIMITS = { maxLines: 60, maxEvents: 10_000, ignoresPostKeys: true, picks: "always" } as const;

const TABLE: Readonly<Record<string, Row>> = {
  AUSPASS: { url: "https://auspass.edu.au" },
  BGR: { url: "https://eida.bgr.de" },
  BGS: { url: "https://eida.bgs.ac.uk" },
  EARTHSCOPE: {
    url: "https://service.earthscope.org",
    aliases: ["IRIS", "IRISDMC"],
    formerHosts: ["service.iris.edu"],
    limits: { maxConnections: 5, requestsPerSecond: 10 },
  },
  EIDA: { url: "https://federator.orfeus-eu.org", formerHosts: ["eida-federator.ethz.ch"] },
  EMSC: { url: "https://www.seismicportal.eu" },
  EPOSFR: { url: "https://seisdata.epos-france.fr", aliases: ["RESIF"], formerHosts: ["ws.resif.fr"] },
  ETH: { url: "https://eida.ethz.ch", limits: { connections: 1, maxConnections: 1 } },
  GEONET: { url: "https://service.geonet.org.nz", limits: GEONET_LIMITS },
  "GEONET-NRT": { url: "https://service-nrt.geonet.org.nz", limits: GEONET_LIMITS },
  GFZ: { url: "https://geofon.gfz.de", aliases: ["GEOFON"], formerHosts: ["geofon.gfz-potsdam.de"] },
  ICGC: { url: "https://ws.icgc.cat" },
  IESDMC: { url: "http://batsws.earth.sinica.edu.tw" },
  IGN: { url: "https://fdsnws.sismologia.ign.es" },
  // INGV bans an address for three hours after ten 429 replies.
  INGV: { url: "https://webservices.ingv.it", limits: { requestsPerSecond: 4, throttlePauseMs: 60_000 } },
  IPGP: { url: "https://ws.ipgp.fr", formerHosts: ["eida.ipgp.fr"] },
  ISC: { url: "https://www.isc.ac.uk", formerHosts: ["isc-mirror.iris.washington.edu"] },
  KAGSR: { url: "http://sdis.emsd.ru" },
  KNMI: { url: "https://rdsa.knmi.nl" },
  KOERI: { url: "https://eida.koeri.boun.edu.tr" },
  LMU: { url: "https://erde.geophysik.uni-muenchen.de" },
  NCEDC: { url: "https://service.ncedc.org" },
  NIEP: { url: "https://eida-sc3.infp.ro" },
  NOA: { url: "https://eida.gein.noa.gr", limits: { maxEvents: 5000 } },
  NRCAN: { url: "https://earthquakescanada.nrcan.gc.ca" },
  ORFEUS: { url: "https://www.orfeus-eu.org", aliases: ["ODC"] },
  RASPISHAKE: {
    url: "https://data.raspberryshake.org",
    limits: { requestsPerSecond: 0.5, maxWindowSeconds: 86_400, throttlePauseMs: 60_000 },
  },
  SCEDC: { url: "https://service.scedc.caltech.edu" },
  TEXNET: { url: "http://rtserve.beg.utexas.edu" },
  "UIB-NORSAR": { url: "https://eida.geo.uib.no" },
  // USGS does not state the rate at which it answers 429.
  USGS: { url: "https://earthquake.usgs.gov", limits: { maxEvents: 20_000, requestsPerSecond: 4, picks: "by-event" } },
  USP: { url: "https://sismo.iag.usp.br" },
};

function centreOf(name: string, { url, aliases = [], limits }: Row): Centre {
  return { name, baseUrl: url, key: new URL(url).host, aliases, limits: { ...DEFAULT_LIMITS, ...limits } };
}

/** Every centre that is known by name. */
export const knownCentres = (): Centre[] => Object.entries(TABLE).map(([name, row]) => centreOf(name, row));

/**
 * Finds a centre by name or alias (ignoring case), or by URL, which may include `/fdsnws/…`. A URL on the current or a
 * former host of a known centre resolves to that centre, with its limits.
 */
export function resolveCentre(nameOrUrl: string): Centre {
  const text = nameOrUrl.trim();
  const rows = Object.entries(TABLE);
  const named = rows.find(([name, { aliases = [] }]) => [name, ...aliases].includes(text.toUpperCase()));
  if (named) return centreOf(...named);
  if (text.includes("@"))
    throw new SeisqError("bad-argument", "a centre's URL may hold no credentials; put them in SEISQ_CREDENTIALS");
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) {
    const known = Object.keys(TABLE).join(", ");
    throw new SeisqError("bad-argument", `unknown data centre "${text}"; give an http(s) URL or one of ${known}`);
  }
  const url = new URL(text);
  const prefix = url.pathname.replace(/\/fdsnws(\/.*)?$/, "").replace(/\/+$/, "");
  const hosted = rows.find(([, row]) => [new URL(row.url).host, ...(row.formerHosts ?? [])].includes(url.host));
  if (!hosted) return centreOf(url.origin + prefix, { url: url.origin + prefix });
  const [name, row] = hosted;
  // An http URL may be upgraded to https, but an https URL is never downgraded.
  const origin = url.protocol === "https:" ? row.url.replace(/^http:/, "https:") : row.url;
  return centreOf(prefix ? origin + prefix : name, { ...row, url: origin + prefix, ...(prefix && { aliases: [] }) });
}

/** The limits of a centre's budget. `connections` is capped at the centre's maximum. */
export function budgetLimitsOf({ limits }: Centre, connections = limits.connections): BudgetLimits {
  const { maxConnections = Infinity, requestsPerSecond } = limits;
  return { connections: Math.min(connections, maxConnections), requestsPerSecond };
}
