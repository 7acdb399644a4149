// The request loop of `fetchCovered`: groups missing spans into requests, and decides when to stop retrying.
import { clipSpans, DAY_US, groupBy, SECOND_US, SeisqError, totalUs, uniteSpans } from "@seisq/core";
import type { Finding, Span } from "@seisq/core";
import { hasStatus, HttpError } from "../http/errors.js";
import { pause, throwIfCancelled } from "../waiting.js";
import type { FdsnClient } from "./client.js";
import type { Want } from "./want.js";
import { RecordDispatcher, targetOf, type Target } from "./record-dispatcher.js";
import { halve, hasWildcard, inGroups, type QueryParameters, type Selection } from "./selection.js";
import { refusesPost } from "./service.js";

/**
 * A gap is accepted after this many consecutive replies without new data. One reply is not enough, because it may have
 * been cut off between two records. A centre that has been seen to do that needs more.
 */
const EMPTY_REPLIES_TO_ACCEPT_GAP = { trusted: 2, truncating: 6 };
const MAX_PASSES = 20_000;
const SHORTEST_HALF_US = 60 * SECOND_US;
/**
 * After this many consecutive server failures, the whole centre is assumed to be failing and requests are no longer
 * split.
 */
const MAX_SERVER_FAILURES = 12;
const MAX_FINDINGS = 100;
/** The maximum number of requests that are running or waiting for the budget. */
const MAX_PENDING_REQUESTS = 32;

/** The clients whose centre has sent a reply that looked complete but was not. */
const truncatingClients = new WeakSet<FdsnClient>();

export interface DownloadOptions {
  /** The maximum total length of the windows in one request. Three days by default. */
  readonly maxRequestSeconds?: number;
  /** Further parameters of dataselect, such as `quality`. Many centres refuse them. */
  readonly parameters?: QueryParameters;
  /** Is given each channel's new records as soon as their reply has ended. The next request for them waits for it. */
  readonly onRecords?: (id: string, records: Uint8Array[]) => Promise<void>;
  readonly signal?: AbortSignal;
}

interface Line extends Selection {
  readonly target: Target;
}

const lineOf = (target: Target, span: Span): Line => ({ ...span, id: target.coverage.id, target });

const isServerFailure = (error: unknown): boolean =>
  error instanceof HttpError && (error.status === 500 || error.fault === "cut");

/**
 * Returns the parts of the lines that are still missing. A line with wildcards stores no records itself, so it is
 * unchanged.
 */
function remaining(lines: readonly Line[]): Line[] {
  return [...groupBy(lines, (line) => line.target)].flatMap(([target, own]) => {
    const missing = target.coverage.missing();
    return own.flatMap((line) => clipSpans(missing, line).map((span) => lineOf(target, span)));
  });
}

/** Starts each line half an interval early, because the sample that follows a received record may be that early. */
function selectionsOf(lines: readonly Line[]): Selection[] {
  const widened = lines.map(({ id, startUs, endUs, target: { coverage } }) => {
    return { id, startUs: Math.max(coverage.startUs, startUs - coverage.halfIntervalUs), endUs };
  });
  return [...groupBy(widened, ({ id }) => id)].flatMap(([id, spans]) =>
    uniteSpans(spans, -1).map((span) => ({ id, ...span })),
  );
}

export class Download {
  readonly #client: FdsnClient;
  readonly #options: DownloadOptions;
  readonly #targets: Target[] = [];
  readonly #findings = new Map<string, Finding>();
  /** Set when the centre is unreachable. The remaining requests then fail at once, without their own retries. */
  #outage: SeisqError | undefined;
  #serverFailures = 0;

  constructor(client: FdsnClient, options: DownloadOptions) {
    this.#client = client;
    this.#options = options;
  }

  get findings(): Finding[] {
    return [...this.#findings.values()];
  }

  add(want: Want): Target {
    this.#targets.push(targetOf(want));
    return this.#targets.at(-1)!;
  }

  failedTarget(want: Want, error: SeisqError): Target {
    const span = want.startUs < want.endUs ? want : { ...want, startUs: -Infinity, endUs: Infinity };
    return { ...targetOf({ ...span, held: [] }), error };
  }

  /**
   * Requests the wildcard patterns first, to discover their channels. The gaps of all channels are then requested by
   * name.
   */
  async run(): Promise<void> {
    const patterns = this.#targets.filter(({ coverage }) => hasWildcard(coverage.id));
    await this.#downloadTargets(patterns);
    const named = this.#targets.filter(({ coverage }) => !hasWildcard(coverage.id));
    await this.#downloadTargets([...named, ...patterns.flatMap(({ found }) => [...found.values()])]);
  }

  async #downloadTargets(targets: readonly Target[]): Promise<void> {
    const lines = targets.flatMap((target) => target.coverage.missing().map((span) => lineOf(target, span)));
    const queue = this.#requestsOf(lines).values();
    const worker = async (): Promise<void> => {
      for (const request of queue) await this.#downloadLines(request);
    };
    const results = await Promise.allSettled(
      Array.from({ length: Math.min(MAX_PENDING_REQUESTS, lines.length) }, worker),
    );
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  #requestsOf(lines: readonly Line[]): Line[][] {
    const { maxWindowSeconds = Infinity } = this.#client.centre.limits;
    const maxLines = this.#client.service.maxLines("dataselect");
    const longestUs = Math.round((this.#options.maxRequestSeconds ?? (3 * DAY_US) / SECOND_US) * SECOND_US);
    if (!(longestUs >= SECOND_US))
      throw new SeisqError("bad-argument", "the maximum length of a request must be at least one second");
    const windowUs = Math.min(longestUs, maxWindowSeconds * SECOND_US);
    const requests: Line[][] = [];
    let sumUs = Infinity;
    for (const line of lines) {
      for (let startUs = line.startUs; startUs < line.endUs; startUs += windowUs) {
        const endUs = Math.min(line.endUs, startUs + windowUs);
        sumUs += endUs - startUs;
        if (requests.length === 0 || sumUs > longestUs || requests.at(-1)!.length === maxLines) {
          requests.push([]);
          sumUs = endUs - startUs;
        }
        requests.at(-1)!.push({ ...line, startUs, endUs });
      }
    }
    return requests;
  }

  /**
   * Repeats a request until its lines are covered, known to be empty, or failed. A rejected request is split and its
   * parts are tried. So is a request that keeps failing on the server, for example because of one channel's damaged
   * file; those parts get one attempt each.
   */
  async #downloadLines(first: Line[], serverFailure?: SeisqError): Promise<void> {
    const open = { lines: first };
    let parts: Line[][];
    try {
      if (this.#outage) throw this.#outage;
      if (serverFailure && this.#serverFailures >= MAX_SERVER_FAILURES) throw serverFailure;
      parts = await this.#requestUntilCovered(open, serverFailure && 1);
      this.#serverFailures = 0;
    } catch (error) {
      throwIfCancelled(this.#options.signal);
      if (!(error instanceof SeisqError)) throw error;
      if (error instanceof HttpError && error.fault === "unreachable") this.#outage = error;
      if (isServerFailure(error)) {
        serverFailure ??= error;
        this.#serverFailures++;
      }
      const lines = remaining(open.lines);
      parts = (await this.#splitFailedRequest(error, lines)) ?? [];
      if (parts.length === 0) for (const { target } of lines) target.error ??= error;
    }
    for (const part of parts) await this.#downloadLines(part, serverFailure);
  }

  /**
   * Splits a failed request if that may help: it was too large, POST is unsupported, or only some channels caused the
   * failure.
   */
  async #splitFailedRequest(error: SeisqError, lines: readonly Line[]): Promise<Line[][] | undefined> {
    if (lines.length === 0) return undefined;
    if (hasStatus(error, 413)) return halve(lines, 2 * SHORTEST_HALF_US);
    if (refusesPost(error) && lines.length > 1) return inGroups(lines, 1);
    // If credentials were sent, a 401 means that they are wrong, and sending them again could lock the account.
    const wantsLogin = hasStatus(error, 401) && (await this.#client.service.isAnonymous());
    const channels = [...groupBy(lines, ({ id }) => id).values()];
    if (!(wantsLogin || isServerFailure(error) || hasStatus(error, 400, 403)) || channels.length === 1)
      return undefined;
    return inGroups(channels, Math.ceil(channels.length / 2)).map((half) => half.flat());
  }

  /**
   * Requests the missing spans until no new data arrives. If they no longer fit one request, returns them as several.
   */
  async #requestUntilCovered(open: { lines: Line[] }, attempts: number | undefined): Promise<Line[][]> {
    const { centre, http, service } = this.#client;
    const maxLines = service.maxLines("dataselect");
    let emptyReplies = 0;
    let stalls = 0;
    let lastWasWhole = false;
    for (let pass = 0; pass < MAX_PASSES; pass++) {
      const dispatcher = new RecordDispatcher(
        open.lines.map(({ target }) => target),
        this.#report,
      );
      const reply = await this.#client.dataselect(selectionsOf(open.lines), dispatcher.take, {
        ...this.#options,
        attempts,
        acceptCut: () => dispatcher.keptBytes > 0,
      });
      await this.#handOver(open.lines);
      if (reply.outcome === "no-data") return [];
      const askedUs = totalUs(open.lines);
      open.lines = remaining(open.lines);
      const isPattern = open.lines.some(({ id }) => hasWildcard(id));
      const gained = isPattern ? dispatcher.foundChannels : totalUs(open.lines) < askedUs;
      if (gained && lastWasWhole) truncatingClients.add(this.#client);
      if (open.lines.length === 0 || open.lines.length > maxLines) return inGroups(open.lines, maxLines);

      lastWasWhole = reply.outcome === "whole";
      if (reply.outcome === "cut" && (!gained || reply.error.fault === "timeout")) {
        if (++stalls >= http.policy.attempts) throw reply.error;
        await pause(http.backoffMs(stalls), this.#options.signal);
      }
      if (gained) emptyReplies = 0;
      const enough = truncatingClients.has(this.#client)
        ? EMPTY_REPLIES_TO_ACCEPT_GAP.truncating
        : EMPTY_REPLIES_TO_ACCEPT_GAP.trusted;
      if (lastWasWhole && !gained && ++emptyReplies >= (isPattern ? enough - 1 : enough)) return [];
    }
    throw new SeisqError("limit", `${centre.name} dataselect: still incomplete after ${MAX_PASSES} requests`);
  }

  async #handOver(lines: readonly Line[]): Promise<void> {
    const { onRecords } = this.#options;
    if (!onRecords) return;
    for (const { coverage } of new Set(lines.flatMap(({ target }) => [target, ...target.found.values()]))) {
      const records = coverage.takeNewRecords();
      if (records.length > 0) await onRecords(coverage.id, records);
    }
  }

  readonly #report = (finding: Finding): void => {
    if (this.#findings.size < MAX_FINDINGS) this.#findings.set(finding.message, finding);
  };
}
