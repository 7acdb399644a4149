// A data centre on loopback: dataselect, station, event, both routing services and three ways to log in.
import { seededRandom } from "@seisq/core";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { events } from "./centre-events.js";
import { errorText, randomFault, sendBody, type Fault, type FaultKind } from "./centre-faults.js";
import { noHoldings, routes, stations, waveforms, type Holdings } from "./centre-holdings.js";
import { parseQuery, Refusal, wadl, type Line } from "./centre-request.js";

export type { FakeEvent } from "./centre-events.js";
export * from "./centre-personalities.js";
export { fakeChannel, recordsById } from "./centre-holdings.js";
export type { Fault, FaultKind };

export interface LoggedRequest {
  method: string;
  /** "dataselect", "station", "event" or "routing". */
  service: string;
  url: string;
  headers: IncomingMessage["headers"];
  body?: string;
  keys: Record<string, string>;
  lines: Line[];
  /** By `performance.now()`. */
  atMs: number;
  fault?: Fault;
  status?: number;
  /** Of what it meant to send. */
  bytes: number;
}

/** All of it may be changed while the centre runs. */
export interface CentreSettings extends Holdings {
  /** Faults for the next queries, used up one each. */
  faults: (Fault | FaultKind | undefined)[];
  /** Chooses the fault of a query, once `faults` is empty. */
  faultFor?: (request: LoggedRequest) => Fault | FaultKind | undefined;
  /** Gives a share of the queries a 429, a 503, a reset, a cut in or between records, or a redirect. */
  chaos?: { seed: number; rate: number };
  /** How long it thinks before each answer. */
  delayMs: number;
  /** It sends no waveforms until so many requests have been open at once. */
  leastPeak: number;
  /** Requests beyond so many at once are reset, as at EarthScope. */
  maxConnections: number;
  /** Passwords by user, for Digest on `queryauth`. */
  users: Record<string, string>;
  bearerTokens: string[];
  eidaTokens: string[];
  /** Parameters that it answers with 400, as GeoNet does `limit`. */
  refusedParameters: string[];
  /** Services that answer 410. */
  retired: string[];
  /** Services that answer 404 or, with `redirectsToHelp`, send a GET to an HTML page. */
  absent: string[];
  redirectsToHelp?: boolean;
  /** A reply has neither a length nor chunks. */
  closesToEndReply?: boolean;
  refusesQueryauth?: boolean;
  /** Of the keys in a POST, only `nodata` counts. */
  ignoresPostKeys?: boolean;
}

const PATH = /^(?:\/moved)?\/(?:fdsnws\/(dataselect|station|event)|eidaws\/routing|irisws\/fedcatalog)\/1\/([\w.]+)$/;
const HELP_PATH = "/fdsnws/dataselect/1/help.html";
const NONCE = "dcd98b7102dd2f0e";
const md5 = (...parts: string[]) => createHash("md5").update(parts.join(":")).digest("hex");

export class FakeCentre {
  readonly settings: CentreSettings;
  readonly requests: LoggedRequest[] = [];
  /** The most requests that were open at once. */
  peak = 0;
  url = "";
  #open = 0;
  #random: (() => number) | undefined;
  readonly #server = createServer((request, response) => void this.#serve(request, response));

  private constructor(settings: Partial<CentreSettings>) {
    const logins = { users: {}, bearerTokens: [], eidaTokens: [] };
    const manners = {
      faults: [],
      delayMs: 0,
      leastPeak: 0,
      maxConnections: Infinity,
      refusedParameters: [],
      retired: [],
      absent: [],
    };
    this.settings = { ...noHoldings(), ...logins, ...manners, ...settings };
  }

  static async start(settings: Partial<CentreSettings> = {}, port = 0): Promise<FakeCentre> {
    const centre = new FakeCentre(settings);
    await once(centre.#server.listen(port, "127.0.0.1"), "listening");
    centre.url = `http://127.0.0.1:${(centre.#server.address() as AddressInfo).port}`;
    return centre;
  }

  /** The variables that make "auto" ask this centre's routing services, and no others. */
  get routingEnv() {
    return {
      SEISQ_EIDA_ROUTING_URL: `${this.url}/eidaws/routing/1/query`,
      SEISQ_FEDCATALOG_URL: `${this.url}/irisws/fedcatalog/1/query`,
    };
  }

  requestsTo(service: string): LoggedRequest[] {
    return this.requests.filter((request) => request.service === service);
  }

  async close(): Promise<void> {
    this.#server.closeAllConnections();
    await new Promise((closed) => this.#server.close(closed));
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    this.peak = Math.max(this.peak, ++this.#open);
    let counted = true;
    const leave = () => void ((this.#open -= Number(counted)), (counted = false));
    response.on("finish", leave).on("close", leave);
    request.socket.once("end", leave);
    response.on("close", () => request.socket.off("end", leave));
    const url = new URL(request.url, this.url);
    const [, service = "routing", resource] = PATH.exec(url.pathname) ?? [];
    const { method, headers } = request;
    const entry: LoggedRequest = {
      method,
      service,
      url: request.url,
      headers,
      keys: {},
      lines: [],
      atMs: performance.now(),
      bytes: 0,
    };
    this.requests.push(entry);
    const overLimit = this.#open > this.settings.maxConnections;
    try {
      if (method === "POST") entry.body = await text(request);
      if (this.settings.delayMs) await sleep(this.settings.delayMs);
      while (service === "dataselect" && counted && this.peak < this.settings.leastPeak) await sleep(5);
      this.#refuseIfNotOffered(entry, resource);
      if (this.settings.closesToEndReply)
        for (const name of ["content-length", "transfer-encoding"]) response.removeHeader(name);
      if (url.pathname === HELP_PATH) response.end("<!DOCTYPE html>\n<html><body><h1>Help</h1></body></html>\n");
      else if (resource === "application.wadl") response.end(wadl(this.url, service));
      else if (resource === "version") response.end("1.1.0");
      else if (resource === "auth") response.end(this.#redeem(entry.body));
      else if (resource === "query" || resource === "queryauth") {
        const isIgnored = (row: string) => this.settings.ignoresPostKeys && /^(?!nodata)\w+=/.test(row);
        const rows = entry.body?.split("\n").filter((row) => !isIgnored(row));
        Object.assign(entry, parseQuery(service, url, rows?.join("\n")));
        entry.fault = overLimit ? { kind: "reset" } : this.#faultOf(entry);
        if (entry.fault?.kind === "reset") leave();
        this.#answer(entry, resource, response);
      } else throw new Refusal(404, "no such resource");
    } catch (error) {
      const { status, headers, message } = error instanceof Refusal ? error : new Refusal(500, String(error));
      response.writeHead(status, { "content-type": "text/plain", ...headers }).end(errorText(status, message));
    }
    entry.status = response.statusCode;
  }

  #refuseIfNotOffered({ service, method }: LoggedRequest, resource: string): void {
    const { retired, absent, redirectsToHelp, refusesQueryauth } = this.settings;
    if (retired.includes(service)) throw new Refusal(410, "this service is retired");
    if (resource === "queryauth" && refusesQueryauth) throw new Refusal(403, "queryauth is not implemented");
    if (!absent.includes(service)) return;
    if (redirectsToHelp && method === "GET") throw new Refusal(301, "moved", { location: HELP_PATH });
    throw new Refusal(404, "no such resource");
  }

  #faultOf(entry: LoggedRequest): Fault | undefined {
    const { faults, faultFor, chaos } = this.settings;
    if (entry.url.startsWith("/moved")) return undefined;
    const chosen = faults.length > 0 ? faults.shift() : faultFor?.(entry);
    if (chosen || !chaos) return typeof chosen === "string" ? { kind: chosen } : chosen;
    this.#random ??= seededRandom(chaos.seed);
    return this.#random() < chaos.rate ? randomFault(this.#random, entry.service === "dataselect") : undefined;
  }

  #answer(entry: LoggedRequest, resource: string, response: ServerResponse): void {
    const { settings } = this;
    const { fault, service, keys, lines } = entry;
    switch (fault?.kind) {
      case "status":
        throw new Refusal(fault.status ?? 500, "not now", fault.retryAfter ? { "retry-after": fault.retryAfter } : {});
      case "redirect":
        throw new Refusal(fault.status ?? 302, "moved", { location: (fault.to ?? "/moved") + entry.url });
      case "reset":
        return void response.socket?.resetAndDestroy();
      case "silent":
        return;
      case "html":
        return void response.end("<!DOCTYPE html>\n<html><body><h1>Down for maintenance</h1></body></html>\n");
      case "error-text":
        return void response.end(errorText(fault.status ?? 500, "the archive is not mounted"));
      case "empty":
        return void response.end();
    }
    if (entry.url.length > 2000) throw new Refusal(414, "the URL is too long");
    if (lines.length > settings.maxLines) throw new Refusal(413, "too many lines");
    const ofRings = entry.url.includes("/eidaws/") ? ["latitude", "longitude", "minradius", "maxradius"] : [];
    const refused = [...settings.refusedParameters, ...ofRings].find((name) => name in keys);
    if (refused) throw new Refusal(400, `unsupported parameter: ${refused}`);
    const loggedIn = this.#isLoggedIn(entry, resource);
    const isData = service === "dataselect";
    const document = isData ? "" : { station: stations, event: events, routing: routes }[service](settings, entry);
    const pieces = isData ? waveforms(settings, entry, loggedIn) : document ? [Buffer.from(document)] : [];
    if (fault?.kind === "unasked") pieces.push(...settings.records);
    const noData = keys.nodata ?? (entry.url.includes("/fedcatalog/") ? "404" : "204");
    if (pieces.length === 0 && noData === "404") throw new Refusal(404, "no data");
    if (pieces.length === 0) return void response.writeHead(204).end();
    entry.bytes = pieces.reduce((sum, piece) => sum + piece.length, 0);
    const type = isData ? "application/vnd.fdsn.mseed" : document.startsWith("<") ? "application/xml" : "text/plain";
    response.setHeader("content-type", type);
    sendBody(response, pieces, !isData && /gzip/.test(entry.headers["accept-encoding"] ?? ""), fault);
  }

  #redeem(token = ""): string {
    if (!this.settings.eidaTokens.includes(token.trim())) throw new Refusal(400, `invalid token: ${token}`);
    const [user, password] = [`user${this.requests.length}`, md5(token, String(this.requests.length))];
    this.settings.users[user] = password;
    return `${user}:${password}`;
  }

  #isLoggedIn({ method, url, headers: { authorization = "" } }: LoggedRequest, resource: string): boolean {
    if (resource === "query") {
      if (!authorization.startsWith("Bearer ")) return false;
      if (this.settings.bearerTokens.includes(authorization.slice(7))) return true;
      throw new Refusal(401, `invalid token: ${authorization}`);
    }
    const pairs = [...authorization.matchAll(/(\w+)=(?:"([^"]*)"|([^,\s]*))/g)];
    const { username, uri, nc, cnonce, response } = Object.fromEntries(pairs.map(([, name, a, b]) => [name, a ?? b]));
    const password = this.settings.users[username];
    if (
      password &&
      uri === url &&
      response === md5(md5(username, "FDSN", password), NONCE, nc, cnonce, "auth", md5(method, uri))
    )
      return true;
    throw new Refusal(401, "log in", {
      "www-authenticate": `Digest realm="FDSN", nonce="${NONCE}", qop="auth", algorithm=MD5`,
    });
  }
}
