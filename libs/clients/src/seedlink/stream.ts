import { ALL_TIME, hasCode, matchesWildcard, overlaps, sampleTimeUs, SeisqError, splitId } from "@seisq/core";
import type { Report, SeisData, Span } from "@seisq/core";
import { recordKey, scanRecords, type RecordIndex } from "@seisq/formats";
import { inGroups } from "../fdsn/selection.js";
import { readChannels, type ChannelPattern, type ChannelSpec } from "../requests/channels.js";
import { parseTimeWindow, timeUsOf, warnProcess, type TimeSpec } from "../requests/keywords.js";
import { backoffMs, pause } from "../waiting.js";
import { Arrivals, unmatchedPatterns } from "./arrivals.js";
import { ChannelAppender } from "./channel-appender.js";
import { readFrame, type Frame } from "./frames.js";
import { listStations, type SeedLinkChannel, type SeedLinkStation } from "./info.js";
import { Link, timeoutMsOf, type LinkOptions } from "./link.js";
import { MAX_STATIONS, Positions } from "./positions.js";
import { ResumeCheck } from "./resume-check.js";
import { nameOfPattern, stationOf, streamMatcher } from "./selectors.js";
import { parseSeedLinkAddress } from "./socket.js";
import type { SeedLinkState } from "./state.js";
import { subscribe, type Subscription } from "./subscribe.js";

/** Options of {@link seedLink}. */
export interface SeedLinkOptions extends LinkOptions {
  /** DATA streams indefinitely, FETCH stops after the buffered data, and TIME requests the window from `s` to `t`. */
  readonly mode?: "DATA" | "FETCH" | "TIME";
  /** In the modes DATA and FETCH, where stations without a saved position start; by default at the next packet. */
  readonly s?: TimeSpec;
  readonly t?: TimeSpec;
  /** The saved `state` of an earlier stream from this server, to resume from. */
  readonly state?: SeedLinkState;
  /**
   * Send a keepalive after this many seconds without data; 60 by default. If it is not answered within `to`, the
   * connection is closed.
   */
  readonly kai?: number;
  /** Failed connections in a row before giving up: by default no limit in DATA mode, and otherwise 5. */
  readonly reconnects?: number;
  /** The longest pause between connection attempts, in seconds; 30 by default. */
  readonly reconnectPause?: number;
  /** Called for gaps, lost connections and discarded packets. The default emits a process warning. */
  readonly report?: Report;
}

/** One miniSEED record, from its first sample to one interval after its last. */
export interface SeedLinkPacket extends Span {
  readonly id: string;
  readonly rateHz: number;
  readonly sequence: bigint;
  readonly record: Uint8Array;
}

/** Once all that a server has listed has come, it may stay silent for this long before a bounded request ends. */
const CAUGHT_UP_MS = 1000;

/** Gives packets, and then says whether it is done. If it is not, it is to be tried again at once. */
type ConnectionPackets = AsyncGenerator<SeedLinkPacket, boolean>;

const stationsOf = (patterns: readonly ChannelPattern[]): string[] => [...new Set(patterns.map(stationOf))];

/**
 * The packets of a SeedLink server. It can be iterated once. It connects when iteration starts, and throws if that
 * fails. If the connection is lost later, it reconnects and resumes where it stopped.
 */
export class SeedLinkStream implements AsyncIterable<SeedLinkPacket> {
  /** HOST:PORT. */
  readonly server: string;
  readonly #address: string;
  readonly #channels: ChannelSpec;
  readonly #options: SeedLinkOptions;
  readonly #window: Span;
  readonly #report: Report;
  readonly #closing = new AbortController();
  readonly #signal: AbortSignal;
  readonly #positions: Positions;
  readonly #arrivals: Arrivals;
  readonly #reported = new Set<string>();
  /** The channels that the server has listed on the latest connection. Undefined if it has refused to. */
  #listed: SeedLinkChannel[] | undefined;
  #failures = 0;
  #hasSubscribed = false;

  constructor(server: string, channels: ChannelSpec, options: SeedLinkOptions = {}) {
    this.server = parseSeedLinkAddress(server, options.port).name;
    if (options.state && options.state.server !== this.server)
      throw new SeisqError("bad-argument", `the saved state is that of ${options.state.server}, not ${this.server}`);
    this.#address = server;
    this.#channels = channels;
    this.#options = options;
    this.#window = windowOf(options);
    this.#report = options.report ?? warnProcess;
    this.#signal = AbortSignal.any([this.#closing.signal, ...(options.signal ? [options.signal] : [])]);
    this.#positions = new Positions(options.state, this.#window);
    this.#arrivals = new Arrivals(this.#window, options.state?.endsUs ?? {}, this.#report);
  }

  /** The position after the last yielded packet. Save it only after that packet has been stored. */
  get state(): SeedLinkState {
    return { server: this.server, ...this.#positions.state, endsUs: this.#arrivals.endsUs };
  }

  /** Ends the iteration normally. Aborting the signal ends it with an error instead. */
  close(): void {
    this.#closing.abort();
  }

  /** Adds each packet's samples to `data` as it comes, until the stream ends or is closed. */
  async feed(data: SeisData): Promise<SeisData> {
    const appender = new ChannelAppender(data, `SeedLink ${this.server}`, this.#report);
    for await (const { record } of this) appender.add(record);
    return data;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<SeedLinkPacket> {
    const patterns = await readChannels(this.#channels);
    try {
      yield* this.#reconnecting(() => this.#resume(patterns));
      if (this.#window.endUs === Infinity) return;
      yield* this.#askAgainFor(this.#arrivals.lacking(patterns, this.#listed));
      this.#arrivals.reportMissing(patterns, this.#listed);
    } catch (error) {
      if (!this.#closing.signal.aborted) throw error;
    }
  }

  async *#reconnecting(attempt: () => ConnectionPackets): AsyncGenerator<SeedLinkPacket> {
    const { mode = "DATA", reconnects = mode === "DATA" ? Infinity : 5, reconnectPause = 30 } = this.#options;
    for (let isDone = false; !isDone;) {
      try {
        isDone = yield* attempt();
      } catch (error) {
        // A server that has just restarted may not know the stations yet.
        const isTransient = error instanceof SeisqError && (error.retryable || error.code === "not-found");
        if (!isTransient || !this.#hasSubscribed || this.#signal.aborted || ++this.#failures > reconnects) throw error;
        const pauseMs = backoffMs(this.#failures, 500, reconnectPause * 1000);
        const message = `${error.message}; trying again in ${(pauseMs / 1000).toFixed(1)} s`;
        this.#report({ kind: "warning", message });
        await pause(pauseMs, this.#signal);
      }
    }
  }

  #open(): Promise<Link> {
    return Link.open(this.#address, { ...this.#options, signal: this.#signal });
  }

  #warnOnce(message: string): void {
    if (!this.#reported.has(message)) this.#report({ kind: "warning", message });
    this.#reported.add(message);
  }

  /** Asks what the server holds, and warns of each pattern that matches none of it. Some servers list only stations. */
  async #listHoldings(link: Link, patterns: readonly ChannelPattern[]): Promise<SeedLinkStation[] | undefined> {
    const withStreams = await listStations(link, "STREAMS");
    const stations = withStreams ?? (await listStations(link, "STATIONS"));
    this.#listed = withStreams?.flatMap(({ streams }) => streams);
    const lacksStation = (pattern: ChannelPattern): boolean =>
      !!stations && !stations.some(({ station }) => matchesWildcard(stationOf(pattern), station));
    const ids = this.#listed?.map(({ id }) => id);
    for (const pattern of ids ? unmatchedPatterns(patterns, ids) : patterns.filter(lacksStation))
      this.#warnOnce(`SeedLink ${this.server} holds nothing that matches ${nameOfPattern(pattern)} at present`);
    return stations;
  }

  /** Connects, and takes each station from its position on. */
  async *#resume(patterns: readonly ChannelPattern[]): ConnectionPackets {
    let link = await this.#open();
    try {
      const requested = stationsOf(patterns);
      const { starts, catchUp } = this.#positions.planFor(requested, link, await this.#listHoldings(link, patterns));
      const { endUs } = this.#window;
      if (catchUp) {
        yield* this.#transfer(link, { patterns, starts: catchUp, endUs, fetch: true });
        link.socket.close();
        link = await this.#open();
      }
      const subscription = { patterns, starts, endUs, fetch: this.#options.mode === "FETCH" };
      return yield* this.#transfer(link, subscription, link.isRingserver ? requested : undefined);
    } finally {
      link.socket.close();
    }
  }

  /**
   * ringserver ends a window once each channel that it has come across has passed the end, and so leaves out those that lie
   * later in its buffer. The lacking channels are therefore asked for again, in ever smaller groups.
   */
  async *#askAgainFor(patterns: readonly ChannelPattern[]): AsyncGenerator<SeedLinkPacket> {
    if (patterns.length === 0) return;
    yield* this.#reconnecting(() => this.#fetchWindow(patterns));
    if (patterns.length === 1) return;
    const lacking = this.#arrivals.lacking(patterns, this.#listed);
    const size = lacking.length < patterns.length ? lacking.length : Math.ceil(lacking.length / 2);
    for (const group of size > 0 ? inGroups(lacking, size) : []) yield* this.#askAgainFor(group);
  }

  async *#fetchWindow(patterns: readonly ChannelPattern[]): ConnectionPackets {
    const start = { timeUs: this.#arrivals.firstLackUs(patterns) };
    const starts = new Map(stationsOf(patterns).map((station) => [station, start]));
    const link = await this.#open();
    try {
      return yield* this.#transfer(link, { patterns, starts, endUs: this.#window.endUs, fetch: false });
    } catch (error) {
      // The server does not know these stations, which has been reported already.
      if (hasCode(error, "not-found")) return true;
      throw error;
    } finally {
      link.socket.close();
    }
  }

  /** Subscribes and takes the packets. It is not done if the server's numbers have turned out to be outdated. */
  async *#transfer(link: Link, subscription: Subscription, stationsOnRing?: readonly string[]): ConnectionPackets {
    const refusals = await subscribe(link, subscription, this.#window.startUs === -Infinity);
    for (const message of refusals.values()) this.#warnOnce(message);
    this.#positions.subscribed(stationsOnRing);
    this.#hasSubscribed = true;
    const check = new ResumeCheck(
      link,
      [...subscription.starts].filter(([station]) => !refusals.has(station)),
    );
    const isWanted = streamMatcher(subscription.patterns);
    for (let frame; (frame = await this.#nextFrame(link, subscription));) {
      if (frame.kind === "end" && !subscription.fetch && subscription.endUs === Infinity)
        throw link.socket.failure("the server ended the stream");
      if (frame.kind === "end") break;
      if (frame.kind !== "data") continue;
      const { index, station, timeUs } = this.#scan(frame);
      const verdict = station ? check.judge(station, frame.sequence, timeUs) : "new";
      if (verdict === "other") break;
      if (station) this.#positions.advance(station, frame.sequence, link.protocol, timeUs);
      if (verdict === "new") yield* this.#packetsOf(frame, index, isWanted);
    }
    this.#positions.distrustNumbers(check.unconfirmed);
    return check.unconfirmed.length === 0;
  }

  /**
   * Returns undefined when a bounded request is over and the server sends nothing more. For a channel without new data,
   * the server would never send END.
   */
  async #nextFrame(link: Link, { patterns, endUs, fetch }: Subscription): Promise<Frame | undefined> {
    const keepaliveMs = (this.#options.kai ?? 60) * 1000;
    const isBounded = endUs < Infinity || fetch;
    const untilEndMs = endUs < Infinity ? Math.max(0, endUs / 1000 - Date.now()) : 0;
    let waitMs = isBounded ? untilEndMs + timeoutMsOf(this.#options) : Infinity;
    const isCaughtUp = (): boolean => !!this.#listed && this.#arrivals.lacking(patterns, this.#listed).length === 0;
    if (isBounded && untilEndMs === 0) {
      if (await link.socket.waitForBytes(1, Math.min(CAUGHT_UP_MS, waitMs))) return readFrame(link.socket);
      waitMs = isCaughtUp() ? 0 : Math.max(0, waitMs - CAUGHT_UP_MS);
    }
    for (let silentMs = 0; ;) {
      const ms = Math.min(keepaliveMs, waitMs - silentMs);
      if (await link.socket.waitForBytes(1, ms)) return readFrame(link.socket);
      // Send a keepalive, to distinguish an idle connection from a dead one.
      link.socket.send("INFO ID");
      const frame = await readFrame(link.socket);
      if (frame.kind !== "info") return frame;
      this.#failures = 0;
      silentMs += ms;
      if (silentMs >= waitMs) return undefined;
    }
  }

  /** Lists a packet's records, and finds its station and time. */
  #scan({ sequence, record, station: stated }: Frame & { kind: "data" }) {
    const index = scanRecords(record, { file: `SeedLink ${this.server}, packet ${sequence}` });
    for (const finding of index.findings) {
      const key = `${finding.kind} ${finding.id}`;
      if (finding.kind === "damaged" || !this.#reported.has(key)) this.#report(finding);
      if (this.#reported.size < MAX_STATIONS) this.#reported.add(key);
    }
    const named = index.streams[0]?.id ?? index.findings[0]?.id;
    const station = stated?.replace("_", ".") || (named && stationOf(splitId(named)));
    // A station's wrong clock must not move the resume time into the future.
    const timeUs = index.count > 0 ? Math.min(index.startUs[0]!, Date.now() * 1000) : undefined;
    return { index, station, timeUs };
  }

  *#packetsOf(
    { sequence, record }: Frame & { kind: "data" },
    index: RecordIndex,
    isWanted: (id: string) => boolean,
  ): Generator<SeedLinkPacket> {
    for (let row = 0; row < index.count; row++) {
      const { id, rateHz } = index.streams[index.stream[row]!]!;
      const startUs = index.startUs[row]!;
      const span = { startUs, endUs: sampleTimeUs({ startUs }, rateHz, index.sampleCount[row]!) };
      if (!isWanted(id) || !overlaps(span, this.#window) || this.#arrivals.isRepeat(recordKey(index, row))) continue;
      this.#failures = 0;
      this.#arrivals.add(id, span, rateHz);
      const offset = index.offset[row]!;
      yield { id, rateHz, sequence, ...span, record: record.subarray(offset, offset + index.length[row]!) };
    }
  }
}

function windowOf({ mode = "DATA", s, t }: SeedLinkOptions): Span {
  if (!["DATA", "FETCH", "TIME"].includes(mode))
    throw new SeisqError("bad-argument", `unknown mode "${mode}"; there are DATA, FETCH and TIME`);
  if (mode === "TIME") return parseTimeWindow(s, t ?? 300);
  if (t !== undefined) throw new SeisqError("bad-argument", 'an end time needs the mode "TIME"');
  if (s === undefined) return ALL_TIME;
  return { startUs: typeof s === "number" ? parseTimeWindow(s, s).startUs : timeUsOf(s), endUs: Infinity };
}

/**
 * Streams channels from a SeedLink server (HOST or HOST:PORT), by version 4 or 3 of the protocol. An empty location code
 * matches any location, and `--` only the blank one.
 */
export const seedLink = (server: string, channels: ChannelSpec, options?: SeedLinkOptions): SeedLinkStream =>
  new SeedLinkStream(server, channels, options);
