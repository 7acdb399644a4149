// The passes of `fetchCovered`: which lines go into a request, and when to stop asking.
import { clipSpans, DAY_US, groupBy, SECOND_US, SeisqError, totalUs, uniteSpans } from "@seisq/core";
import type { Finding, Span } from "@seisq/core";
import { hasStatus, HttpError } from "../http/errors.js";
import { pause, throwIfCancelled } from "../waiting.js";
import type { FdsnClient } from "./client.js";
import type { Want } from "./fetch-covered.js";
import { Intake, targetOf, type Target } from "./intake.js";
import { halve, hasWildcard, inGroups, type QueryParameters, type Selection } from "./selection.js";
import { refusesPost } from "./service.js";

/** Replies in a row that must bring nothing new, since any of them may have been cut between two records. */
const QUIET_REPLIES = { trusted: 2, caughtCutting: 6 };
const MAX_PASSES = 20_000;
const SHORTEST_HALF_US = 60 * SECOND_US;
/** Failures in a row after which the fault is taken to be the whole centre's, and no channel's. */
const MAX_BREAKDOWNS = 12;
const MAX_FINDINGS = 100;
/** Requests that may wait for the budget at once. */
const LANES = 32;

const caughtCutting = new WeakSet<FdsnClient>();

export interface DownloadOptions {
  /** The sum of the windows in one request. Three days by default. */
  readonly maxRequestSeconds?: number;
  /** Further parameters of dataselect, such as `quality`. Many centres refuse them. */
  readonly parameters?: QueryParameters;
  readonly signal?: AbortSignal;
}

interface Line extends Selection {
  readonly target: Target;
}

const lineOf = (target: Target, span: Span): Line => ({ ...span, id: target.holding.id, target });

const isBreakdown = (error: unknown): boolean =>
  error instanceof HttpError && (error.status === 500 || error.fault === "cut");

/** What is still missing within lines. A pattern never holds anything itself, so it stays whole. */
function remaining(lines: readonly Line[]): Line[] {
  return [...groupBy(lines, (line) => line.target)].flatMap(([target, own]) => {
    const missing = target.holding.missing();
    return own.flatMap((line) => clipSpans(missing, line).map((span) => lineOf(target, span)));
  });
}

/** Where a gap follows a record, the next sample may come up to half an interval early. */
function selectionsOf(lines: readonly Line[]): Selection[] {
  const widened = lines.map(({ id, startUs, endUs, target: { holding } }) => {
    return { id, startUs: Math.max(holding.startUs, startUs - holding.halfIntervalUs), endUs };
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
  /** Once the centre is out of reach, the requests that have not begun fail without a wait of their own. */
  #outage: SeisqError | undefined;
  #breakdowns = 0;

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

  refuse(want: Want, error: SeisqError): Target {
    const span = want.startUs < want.endUs ? want : { ...want, startUs: -Infinity, endUs: Infinity };
    return { ...targetOf({ ...span, held: [] }), error };
  }

  /** Patterns go first and find their channels, whose gaps are then asked for by name. */
  async run(): Promise<void> {
    const patterns = this.#targets.filter(({ holding }) => hasWildcard(holding.id));
    await this.#askAll(patterns);
    const named = this.#targets.filter(({ holding }) => !hasWildcard(holding.id));
    await this.#askAll([...named, ...patterns.flatMap(({ found }) => [...found.values()])]);
  }

  async #askAll(targets: readonly Target[]): Promise<void> {
    const lines = targets.flatMap((target) => target.holding.missing().map((span) => lineOf(target, span)));
    const queue = this.#requestsOf(lines).values();
    const lane = async (): Promise<void> => {
      for (const request of queue) await this.#settle(request);
    };
    const ends = await Promise.allSettled(Array.from({ length: Math.min(LANES, lines.length) }, lane));
    for (const end of ends) if (end.status === "rejected") throw end.reason;
  }

  #requestsOf(lines: readonly Line[]): Line[][] {
    const { maxWindowSeconds = Infinity } = this.#client.centre.limits;
    const maxLines = this.#client.service.maxLines("dataselect");
    const longestUs = Math.round((this.#options.maxRequestSeconds ?? (3 * DAY_US) / SECOND_US) * SECOND_US);
    if (!(longestUs >= SECOND_US)) throw new SeisqError("bad-argument", "a request must be allowed at least a second");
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
   * Asks until the lines are covered, known to be empty or failed. A request that is refused is tried in parts. So is
   * one that keeps breaking down, as over one channel's damaged file; its parts have used up their retries.
   */
  async #settle(first: Line[], breakdown?: SeisqError): Promise<void> {
    const open = { lines: first };
    let parts: Line[][];
    try {
      if (this.#outage) throw this.#outage;
      if (breakdown && this.#breakdowns >= MAX_BREAKDOWNS) throw breakdown;
      parts = await this.#passes(open, breakdown && 1);
      this.#breakdowns = 0;
    } catch (error) {
      throwIfCancelled(this.#options.signal);
      if (!(error instanceof SeisqError)) throw error;
      if (error instanceof HttpError && error.fault === "unreachable") this.#outage = error;
      if (isBreakdown(error)) {
        breakdown = breakdown ?? error;
        this.#breakdowns = this.#breakdowns + 1;
      }
      const lines = remaining(open.lines);
      parts = (await this.#partsAfter(error, lines)) ?? [];
      if (parts.length === 0) for (const { target } of lines) target.error ??= error;
    }
    for (const part of parts) await this.#settle(part, breakdown);
  }

  /** A request may be too large, be of the wrong method, or fail on account of some of its channels. */
  async #partsAfter(error: SeisqError, lines: readonly Line[]): Promise<Line[][] | undefined> {
    if (lines.length === 0) return undefined;
    if (hasStatus(error, 413)) return halve(lines, 2 * SHORTEST_HALF_US);
    if (refusesPost(error) && lines.length > 1) return inGroups(lines, 1);
    // With credentials, 401 is about them, and to go on offering them could lock the account.
    const wantsLogin = hasStatus(error, 401) && (await this.#client.service.isAnonymous());
    const channels = [...groupBy(lines, ({ id }) => id).values()];
    if (!(wantsLogin || isBreakdown(error) || hasStatus(error, 400, 403)) || channels.length === 1) return undefined;
    return inGroups(channels, Math.ceil(channels.length / 2)).map((half) => half.flat());
  }

  /** Returns what has outgrown one request. */
  async #passes(open: { lines: Line[] }, attempts: number | undefined): Promise<Line[][]> {
    const { centre, http, service } = this.#client;
    const maxLines = service.maxLines("dataselect");
    let quiet = 0;
    let stalls = 0;
    let lastWasWhole = false;
    for (let pass = 0; pass < MAX_PASSES; pass++) {
      const intake = new Intake(
        open.lines.map(({ target }) => target),
        this.#report,
      );
      const reply = await this.#client.dataselect(selectionsOf(open.lines), intake.take, {
        ...this.#options,
        attempts,
        acceptCut: () => intake.keptBytes > 0,
      });
      if (reply.outcome === "no-data") return [];
      const askedUs = totalUs(open.lines);
      open.lines = remaining(open.lines);
      const isPattern = open.lines.some(({ id }) => hasWildcard(id));
      const gained = isPattern ? intake.foundChannels : totalUs(open.lines) < askedUs;
      if (gained && lastWasWhole) caughtCutting.add(this.#client);
      if (open.lines.length === 0 || open.lines.length > maxLines) return inGroups(open.lines, maxLines);

      lastWasWhole = reply.outcome === "whole";
      if (reply.outcome === "cut" && (!gained || reply.error.fault === "timeout")) {
        if (++stalls >= http.policy.attempts) throw reply.error;
        await pause(http.backoffMs(stalls), this.#options.signal);
      }
      if (gained) quiet = 0;
      const enough = caughtCutting.has(this.#client) ? QUIET_REPLIES.caughtCutting : QUIET_REPLIES.trusted;
      if (lastWasWhole && !gained && ++quiet >= (isPattern ? enough - 1 : enough)) return [];
    }
    throw new SeisqError("limit", `${centre.name} dataselect: still incomplete after ${MAX_PASSES} requests`);
  }

  readonly #report = (finding: Finding): void => {
    if (this.#findings.size < MAX_FINDINGS) this.#findings.set(finding.message, finding);
  };
}
