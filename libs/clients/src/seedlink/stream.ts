import { ALL_TIME, formatSpan, overlaps, sampleTimeUs, SECOND_US, SeisqError, splitId } from "@seisq/core";
import type { Report, SeisData, Span } from "@seisq/core";
import { recordKey, scanRecords } from "@seisq/formats";
import { readChannels, type ChannelPattern, type ChannelSpec } from "../requests/channels.js";
import { parseTimeWindow, timeUsOf, warnProcess, type TimeSpec } from "../requests/keywords.js";
import { backoffMs, pause } from "../waiting.js";
import { ChannelAppender } from "./channel-appender.js";
import { readFrame, type Frame } from "./frames.js";
import { Link, timeoutMsOf, type LinkOptions } from "./link.js";
import { stationOf, streamMatcher } from "./selectors.js";
import { subscribe, type SeedLinkPosition, type SeedLinkState } from "./subscribe.js";
import { parseSeedLinkAddress } from "./socket.js";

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

/**
 * Duplicates are detected with two sets of record hashes of this size. When the newer is full, the older is dropped.
 */
const REMEMBERED_RECORDS = 250_000;
const MAX_STATIONS = 100_000;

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
  readonly #positions: Map<string, SeedLinkPosition>;
  readonly #endsUs: Map<string, number>;
  readonly #reported = new Set<string>();
  #recent = [new Set<number>(), new Set<number>()] as const;
  #sinceUs: number | undefined;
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
    this.#positions = new Map(Object.entries(options.state?.stations ?? {}));
    this.#endsUs = new Map(Object.entries(options.state?.endsUs ?? {}));
    this.#sinceUs = options.state?.sinceUs;
  }

  /** The position after the last yielded packet. Save it only after that packet has been stored. */
  get state(): SeedLinkState {
    const stations = Object.fromEntries(this.#positions);
    const endsUs = Object.fromEntries(this.#endsUs);
    return { server: this.server, sinceUs: this.#sinceUs, stations, endsUs };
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
    const { mode = "DATA", reconnects = mode === "DATA" ? Infinity : 5, reconnectPause = 30 } = this.#options;
    const signal = AbortSignal.any([this.#closing.signal, ...(this.#options.signal ? [this.#options.signal] : [])]);
    const patterns = await readChannels(this.#channels);
    for (let pauseMs = 0; ;) {
      try {
        if (pauseMs > 0) await pause(pauseMs, signal);
        yield* this.#connection(patterns, signal);
        return;
      } catch (error) {
        if (this.#closing.signal.aborted) return;
        // A server that has just restarted may not know the stations yet.
        const isTransient = error instanceof SeisqError && (error.retryable || error.code === "not-found");
        if (!isTransient || !this.#hasSubscribed || ++this.#failures > reconnects) throw error;
        pauseMs = backoffMs(this.#failures, 500, reconnectPause * 1000);
        this.#report({
          kind: "warning",
          message: `${error.message}; trying again in ${(pauseMs / 1000).toFixed(1)} s`,
        });
      }
    }
  }

  async *#connection(patterns: readonly ChannelPattern[], signal: AbortSignal): AsyncGenerator<SeedLinkPacket> {
    const link = await Link.open(this.#address, { ...this.#options, signal });
    try {
      const fetch = this.#options.mode === "FETCH";
      await subscribe(link, { patterns, window: this.#window, fetch, state: this.state, report: this.#report });
      this.#sinceUs ??= Date.now() * 1000;
      this.#hasSubscribed = true;
      const isWanted = streamMatcher(patterns);
      for (let frame; (frame = await this.#nextFrame(link));) {
        if (frame.kind === "end" && (fetch || this.#window.endUs < Infinity)) return;
        if (frame.kind === "end") throw link.socket.failure("the server ended the stream");
        if (frame.kind === "data") yield* this.#packetsOf(frame, link.protocol, isWanted);
      }
    } finally {
      link.socket.close();
    }
  }

  /**
   * Returns undefined when a bounded request is over and the server sends nothing more. For a channel without new data,
   * the server would never send END.
   */
  async #nextFrame(link: Link): Promise<Frame | undefined> {
    const timeoutMs = timeoutMsOf(this.#options);
    const keepaliveMs = (this.#options.kai ?? 60) * 1000;
    const { endUs } = this.#window;
    const leftMs = Math.max(0, endUs / 1000 - Date.now()) + timeoutMs;
    const isBounded = endUs < Infinity || this.#options.mode === "FETCH";
    const waitMs = endUs < Infinity ? leftMs : timeoutMs;
    for (let silentMs = 0; ;) {
      const ms = isBounded ? Math.min(keepaliveMs, waitMs - silentMs) : keepaliveMs;
      if (await link.socket.waitForBytes(1, ms)) return readFrame(link.socket);
      // Send a keepalive, to distinguish an idle connection from a dead one.
      link.socket.send("INFO ID");
      const frame = await readFrame(link.socket);
      if (frame.kind !== "info") return frame;
      this.#failures = 0;
      silentMs += ms;
      if (isBounded && silentMs >= waitMs) return undefined;
    }
  }

  *#packetsOf(
    frame: Frame & { kind: "data" },
    protocol: 3 | 4,
    isWanted: (id: string) => boolean,
  ): Generator<SeedLinkPacket> {
    const { sequence, record } = frame;
    const index = scanRecords(record, { file: `SeedLink ${this.server}, packet ${sequence}` });
    for (const finding of index.findings) {
      const key = `${finding.kind} ${finding.id}`;
      if (finding.kind === "damaged" || !this.#reported.has(key)) this.#report(finding);
      if (this.#reported.size < MAX_STATIONS) this.#reported.add(key);
    }
    const named = index.streams[0]?.id ?? index.findings[0]?.id;
    const station = frame.station?.replace("_", ".") || (named && stationOf(splitId(named)));
    if (station && (this.#positions.size < MAX_STATIONS || this.#positions.has(station))) {
      const earlier = this.#positions.get(station);
      // A station's wrong clock must not move the resume time into the future.
      const timeUs = index.count > 0 ? Math.min(index.startUs[0]!, Date.now() * 1000) : earlier?.timeUs;
      this.#positions.set(station, { sequence: String(sequence), protocol, timeUs });
    }
    for (let row = 0; row < index.count; row++) {
      const { id, rateHz } = index.streams[index.stream[row]!]!;
      const startUs = index.startUs[row]!;
      const span = { startUs, endUs: sampleTimeUs({ startUs }, rateHz, index.sampleCount[row]!) };
      if (!isWanted(id) || !overlaps(span, this.#window) || this.#isRepeat(recordKey(index, row))) continue;
      this.#failures = 0;
      this.#watchForGap(id, span, rateHz);
      const offset = index.offset[row]!;
      yield { id, rateHz, sequence, ...span, record: record.subarray(offset, offset + index.length[row]!) };
    }
  }

  #isRepeat(hash: number): boolean {
    if (this.#recent.some((hashes) => hashes.has(hash))) return true;
    if (this.#recent[0].add(hash).size >= REMEMBERED_RECORDS) this.#recent = [new Set(), this.#recent[0]];
    return false;
  }

  /** Detects gaps from sample times. Sequence numbers can jump without a gap, and can be consecutive across one. */
  #watchForGap(id: string, { startUs, endUs }: Span, rateHz: number): void {
    const gap = { startUs: this.#endsUs.get(id) ?? startUs, endUs: startUs };
    if (gap.endUs - gap.startUs > SECOND_US / rateHz / 2)
      this.#report({ kind: "warning", id, ...gap, message: `${id}: no data came for ${formatSpan(gap)}` });
    if (endUs <= Date.now() * 1000 + 3600 * SECOND_US) this.#endsUs.set(id, Math.max(gap.startUs, endUs));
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

/** Streams channels from a SeedLink server (HOST or HOST:PORT), by version 4 or 3 of the protocol. */
export const seedLink = (server: string, channels: ChannelSpec, options?: SeedLinkOptions): SeedLinkStream =>
  new SeedLinkStream(server, channels, options);
