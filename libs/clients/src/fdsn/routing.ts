import { FormatError, idMatcher, joinId, messageOf, SeisqError, subtractSpans, tryParseTime } from "@seisq/core";
import type { SearchArea } from "@seisq/core";
import { splitLines } from "@seisq/formats";
import type { Budget } from "../budget.js";
import { fetchDocument } from "../http/document.js";
import { hasStatus } from "../http/errors.js";
import { HttpSession, type HttpOptions } from "../http/session.js";
import { throwIfCancelled } from "../waiting.js";
import { areaParameters, boxAround } from "./area.js";
import { resolveCentre, type Centre } from "./centres.js";
import { checkSelection, fullId, inGroups, postBody, type QueryParameters, type Selection } from "./selection.js";
import { sharedBudget } from "./service.js";

const EIDA_ROUTING_URL = "https://www.orfeus-eu.org/eidaws/routing/1/query";
const FEDCATALOG_URL = "https://service.earthscope.org/irisws/fedcatalog/1/query";

/** The selections to request from one centre. The centre may still have no data for them. */
export interface Route {
  readonly centre: Centre;
  readonly selections: Selection[];
}

/** The result of {@link routeSelections}: which centres hold which channels. */
export interface Routing {
  readonly routes: Route[];
  /** Other centres that hold copies of data in `routes`. */
  readonly alternatives: Route[];
  /** The error of each routing service that failed. If there are any, `routes` may be incomplete. */
  readonly failures: string[];
}

/**
 * Options of {@link routeSelections}. If either URL is set, here or in the environment, the default URLs are not used.
 */
export interface RoutingOptions extends HttpOptions {
  readonly service?: "dataselect" | "station";
  /** Only the stations within this area, or within a box around it, are routed. */
  readonly area?: SearchArea | undefined;
  /** The query URL of an EIDA routing service; also SEISQ_EIDA_ROUTING_URL. */
  readonly eidaRoutingUrl?: string;
  /** The query URL of a fedcatalog; also SEISQ_FEDCATALOG_URL. */
  readonly fedcatalogUrl?: string;
  /** Returns the budget for a routing service's host. */
  readonly budgetFor?: (centre: Centre) => Budget;
  readonly signal?: AbortSignal;
}

interface RoutedLine {
  readonly centre: Centre;
  readonly selection: Selection;
}

/**
 * Parses a routing reply. Each block has a service URL, alone (EIDA) or after a key (fedcatalog), followed by selection
 * lines.
 */
export function parseRoutes(text: string, service: string): RoutedLine[] {
  const routed: RoutedLine[] = [];
  let centre: Centre | undefined;
  let inBlock = false;
  for (const [index, raw] of splitLines(text).entries()) {
    const line = raw.trim();
    const [, key = "", value = line] = /^(\w+)=(.*)$/.exec(line) ?? [];
    try {
      if (key === "DATACENTER") {
        centre = undefined;
        inBlock = true;
      } else if (key ? key === `${service.toUpperCase()}SERVICE` : /^https?:/.test(line)) {
        centre = resolveCentre(value);
        inBlock = true;
      } else if (line && !key && !line.startsWith("#")) {
        if (!inBlock) throw new Error("a line comes before any centre's URL");
        if (centre) routed.push({ centre, selection: parseLine(line) });
      }
    } catch (error) {
      throw new FormatError("malformed", { file: "routes", line: index + 1 }, messageOf(error));
    }
  }
  return routed;
}

function parseLine(line: string): Selection {
  const [network = "", station = "", location = "", channel = "", start = "*", end = "*"] = line.split(/\s+/);
  const startUs = start === "*" ? -Infinity : tryParseTime(start);
  const lastUs = end === "*" ? Infinity : tryParseTime(end);
  if (startUs === undefined || lastUs === undefined) throw new Error("expected NET STA LOC CHA START END");
  return { id: fullId(joinId({ network, station, location, channel })), startUs, endUs: lastUs + 1 };
}

async function queryRouter(address: string, isEida: boolean, wanted: Selection[], options: RoutingOptions) {
  const { service = "dataselect", budgetFor = sharedBudget, signal } = options;
  const host = resolveCentre(address);
  const http = new HttpSession(budgetFor(host), options);
  const url = new URL(address.replace(/\/(query\/?)?$/, "") + "/query");
  const label = isEida ? "EIDA routing" : "fedcatalog";
  const kind = { name: "routes", parse: (_: Uint8Array, text: string) => parseRoutes(text, service) };
  const ask = async (lines: Selection[], area: QueryParameters): Promise<RoutedLine[]> => {
    const body = postBody(lines, { ...(isEida ? { service, format: "post" } : { format: "request" }), ...area });
    try {
      return (await fetchDocument(http, { url, label, body, signal }, kind)) ?? [];
    } catch (error) {
      // The fedcatalog says "no data" with status 404. A web server says with a page that there is no fedcatalog.
      if (!isEida && hasStatus(error, 404) && !error.isPage) return [];
      if (!hasStatus(error, 413) || lines.length === 1) throw error;
      return askAll(inGroups(lines, Math.ceil(lines.length / 2)), area);
    }
  };
  const askAll = async (groups: Selection[][], area: QueryParameters): Promise<RoutedLine[]> => {
    const replies = [];
    for (const lines of groups) replies.push(await ask(lines, area));
    return replies.flat();
  };
  const replies = [];
  // EIDA's routing service takes no ring.
  for (const area of areaParameters(options.area && isEida ? boxAround(options.area) : options.area))
    replies.push(await askAll(inGroups(wanted, host.limits.maxLines), area));
  return replies.flat();
}

function byCentre(lines: readonly RoutedLine[]): Route[] {
  const routes = new Map<string, Route>();
  for (const { centre, selection } of lines) {
    if (!routes.has(centre.baseUrl)) routes.set(centre.baseUrl, { centre, selections: [] });
    routes.get(centre.baseUrl)!.selections.push(selection);
  }
  return [...routes.values()];
}

/**
 * Finds the centres that hold channels, using EIDA's routing service and EarthScope's fedcatalog. If both name a
 * centre, EIDA's is used, because it names the primary copy. Throws only if neither service answers.
 */
export async function routeSelections(
  selections: readonly Selection[],
  options: RoutingOptions = {},
): Promise<Routing> {
  const { env = process.env } = options;
  const given = [
    options.eidaRoutingUrl ?? env.SEISQ_EIDA_ROUTING_URL,
    options.fedcatalogUrl ?? env.SEISQ_FEDCATALOG_URL,
  ];
  const urls = given.some(Boolean) ? given : [EIDA_ROUTING_URL, FEDCATALOG_URL];
  const wanted = selections.map((selection) => checkSelection(selection, "open"));
  const answers = await Promise.allSettled(
    urls.map((url, index) => (url ? queryRouter(url, index === 0, wanted, options) : Promise.resolve([]))),
  );
  throwIfCancelled(options.signal);
  const failures = answers.flatMap((answer) => (answer.status === "rejected" ? messageOf(answer.reason) : []));
  if (failures.length === urls.filter(Boolean).length)
    throw new SeisqError("network", `no routing service answered. ${failures.join("; ")}`, { retryable: true });
  const [eida = [], federated = []] = answers.map((answer) => (answer.status === "fulfilled" ? answer.value : []));

  const eidaRoutes = eida.map((line) => ({ ...line, matches: idMatcher([line.selection.id]) }));
  const primary = [...eida];
  const alternatives = [] as RoutedLine[];
  for (const { centre, selection } of federated) {
    const eidaMatches = eidaRoutes.filter(({ matches }) => matches(selection.id));
    const routedByEida = eidaMatches.map((match) => match.selection);
    const unrouted = subtractSpans([selection], routedByEida).filter((span) => span.endUs - span.startUs > 1);
    primary.push(...unrouted.map((span) => ({ centre, selection: { id: selection.id, ...span } })));
    if (eidaMatches.length > 0 && eidaMatches.every((match) => match.centre.key !== centre.key))
      alternatives.push({ centre, selection });
  }
  return { routes: byCentre(primary), alternatives: byCentre(alternatives), failures };
}
