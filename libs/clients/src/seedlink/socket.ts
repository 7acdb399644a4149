import { CONNECT_OPTIONS, SeisqError } from "@seisq/core";
import { connect as connectTcp, isIP, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { Notifier, throwIfCancelled } from "../waiting.js";

const DEFAULT_PORT = 18_000;
const TLS_PORT = 18_500;
/** The socket is paused while this many unread bytes are buffered. */
const QUEUE_BYTES = 2 ** 20;
const MAX_LINE_BYTES = 4096;

/** Where a SeedLink server is. */
export interface SeedLinkAddress {
  readonly host: string;
  readonly port: number;
  readonly tls: boolean;
  /** HOST:PORT. */
  readonly name: string;
}

/** Reads HOST or HOST:PORT. The port is 18000 by default; port 18500, or `tls://` in front, means TLS. */
export function parseSeedLinkAddress(text: string, defaultPort?: number): SeedLinkAddress {
  const [, scheme, host, given] =
    /^(?:(tls|seedlink):\/\/)?([\w.-]+|\[[\da-f:]+\])(?::(\d+))?\/?$/.exec(text.trim().toLowerCase()) ?? [];
  const port = Number(given ?? defaultPort ?? (scheme === "tls" ? TLS_PORT : DEFAULT_PORT));
  if (!host || !(port >= 1 && port <= 65_535))
    throw new SeisqError("bad-argument", "a SeedLink server is written HOST or HOST:PORT");
  return {
    host: host.replace(/^\[|\]$/g, ""),
    port,
    tls: scheme === "tls" || port === TLS_PORT,
    name: `${host}:${port}`,
  };
}

/** A socket with a buffer, from which bytes and lines are read on demand. */
export class BufferedSocket {
  readonly #name: string;
  readonly #socket: Socket;
  readonly #notifier = new Notifier();
  readonly #signal: AbortSignal | undefined;
  readonly #timeoutMs: number;
  #buffer: Buffer = Buffer.alloc(0);
  #chunks: Buffer[] = [];
  #size = 0;
  #closeReason: string | undefined;

  constructor({ host, port, tls, name }: SeedLinkAddress, timeoutMs: number, signal: AbortSignal | undefined) {
    this.#name = name;
    this.#timeoutMs = timeoutMs;
    this.#signal = signal;
    signal?.addEventListener("abort", this.#notifier.notify);
    this.#socket = tls
      ? connectTls({ host, port, ...CONNECT_OPTIONS, servername: isIP(host) ? undefined : host })
      : connectTcp({ host, port, ...CONNECT_OPTIONS });
    this.#socket.setNoDelay(true).on("data", (chunk: Buffer) => {
      this.#chunks.push(chunk);
      this.#size += chunk.length;
      if (this.#size >= QUEUE_BYTES) this.#socket.pause();
      this.#notifier.notify();
    });
    this.#socket.on(
      "error",
      ({ code }: NodeJS.ErrnoException) => (this.#closeReason ??= `the connection failed (${code})`),
    );
    this.#socket.on("close", () => {
      this.#closeReason ??= "the server closed the connection";
      this.#notifier.notify();
    });
  }

  /** Builds a retryable error for a failure that reconnecting may fix. */
  failure(detail: string): SeisqError {
    return new SeisqError("network", `SeedLink ${this.#name}: ${detail}`, { retryable: true });
  }

  send(command: string): void {
    this.#socket.write(`${command}\r\n`);
  }

  /** Waits until `length` bytes are buffered. Returns false if no data arrives for `ms`. */
  async waitForBytes(length: number, ms: number): Promise<boolean> {
    for (let sinceMs = performance.now(); ;) {
      throwIfCancelled(this.#signal);
      const size = this.#size;
      if (size >= length) return true;
      if (this.#closeReason) throw this.failure(this.#closeReason);
      const leftMs = sinceMs + ms - performance.now();
      if (leftMs <= 0) return false;
      this.#socket.resume();
      await this.#notifier.wait(leftMs);
      if (this.#size > size) sinceMs = performance.now();
    }
  }

  /** Returns the next bytes without consuming them. */
  async peek(length: number): Promise<Buffer> {
    if (this.#size < length && !(await this.waitForBytes(length, this.#timeoutMs)))
      throw this.failure(`nothing came for ${this.#timeoutMs / 1000} s`);
    if (this.#buffer.length < length) this.#buffer = Buffer.concat([this.#buffer, ...this.#chunks.splice(0)]);
    return this.#buffer.subarray(0, length);
  }

  async take(length: number): Promise<Buffer> {
    const bytes = await this.peek(length);
    this.#buffer = this.#buffer.subarray(length);
    this.#size -= length;
    return bytes;
  }

  /** Reads a line, replacing control characters by spaces. */
  async line(): Promise<string> {
    for (let length = 1; length <= MAX_LINE_BYTES; length = this.#size + 1) {
      await this.peek(length);
      const end = (await this.peek(this.#size)).indexOf("\n");
      if (end >= 0) return (await this.take(end + 1)).toString().replace(/\p{C}/gu, " ").trim();
    }
    throw this.failure("the reply is not SeedLink");
  }

  close(): void {
    this.#signal?.removeEventListener("abort", this.#notifier.notify);
    if (this.#socket.writable && !this.#socket.connecting) this.send("BYE");
    this.#socket.destroy();
  }
}
