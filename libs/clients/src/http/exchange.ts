import { request, type IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { constants, createGunzip } from "node:zlib";
import { Notifier, throwIfCancelled } from "../waiting.js";
import { connect, closeGracefully, proxyHeaders } from "./connect.js";
import { HttpError, socketFailure } from "./errors.js";
import type { HttpPolicy } from "./policy.js";

/** The socket is paused while this many bytes are waiting for the consumer. */
const QUEUE_BYTES = 2 ** 20;

export interface Outgoing {
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  /** With a body the request is a POST. */
  readonly body?: string;
  readonly proxy?: URL;
}

/**
 * One request and its reply, on a dedicated connection. Connections are not reused, because an idle one would count
 * against the centre's limit while another worker holds the slot.
 */
export class Exchange {
  readonly #policy: HttpPolicy;
  readonly #signal: AbortSignal | undefined;
  readonly #notifier = new Notifier();
  readonly #sockets: Socket[] = [];
  #reply: IncomingMessage | undefined;
  #queue: Buffer[] = [];
  #queuedBytes = 0;
  #ended = false;
  #failure: HttpError | undefined;
  #waitedMs = 0;
  #window = { startMs: 0, bytes: 0 };

  constructor(policy: HttpPolicy, signal: AbortSignal | undefined) {
    this.#policy = policy;
    this.#signal = signal;
    signal?.addEventListener("abort", this.#notifier.notify);
  }

  /** Sends the request and waits for the reply's headers. */
  async send(outgoing: Outgoing): Promise<IncomingMessage> {
    this.#start(outgoing).catch(this.#fail);
    await this.#waitUntil(() => this.#reply !== undefined);
    this.#window = { startMs: this.#waitedMs, bytes: 0 };
    return this.#reply!;
  }

  /** Yields the decompressed body. Data that arrived before a failure is yielded before the failure is thrown. */
  async *body(maxBytes: number): AsyncGenerator<Buffer> {
    const zipped = /gzip/i.test(this.#reply!.headers["content-encoding"] ?? "");
    let total = 0;
    for await (const chunk of zipped ? gunzip(this.#chunks(maxBytes)) : this.#chunks(maxBytes)) {
      total += chunk.length;
      if (total > maxBytes) throw tooLarge(maxBytes);
      yield chunk;
    }
  }

  /** Resolves when the connection is gone. */
  async close(): Promise<void> {
    this.#signal?.removeEventListener("abort", this.#notifier.notify);
    const used = this.#sockets.at(-1);
    if (used) await closeGracefully(used);
    for (const socket of this.#sockets) socket.destroy();
  }

  async #start({ url, headers, body, proxy }: Outgoing): Promise<void> {
    const socket = await connect(url, proxy, (made) => this.#sockets.push(made.on("error", this.#fail)));
    const relayed = proxy && url.protocol === "http:";
    const sent = request({
      createConnection: () => socket,
      method: body === undefined ? "GET" : "POST",
      path: (relayed ? url.origin : "") + url.pathname + url.search,
      // With "Connection: close", some servers send neither a length nor chunks, and truncation could not be detected.
      headers: { host: url.host, connection: "keep-alive", ...headers, ...(relayed ? proxyHeaders(proxy) : {}) },
    });
    sent.on("error", this.#fail).on("response", (reply) => this.#receive(reply));
    sent.end(body);
  }

  #receive(reply: IncomingMessage): void {
    this.#reply = reply;
    reply.on("error", this.#fail);
    reply.on("data", (chunk: Buffer) => {
      this.#queue.push(chunk);
      this.#queuedBytes += chunk.length;
      if (this.#queuedBytes >= QUEUE_BYTES) reply.pause();
      this.#notifier.notify();
    });
    reply.on("end", () => {
      this.#ended = true;
      this.#notifier.notify();
    });
    this.#notifier.notify();
  }

  readonly #fail = (error: Error): void => {
    this.#failure ??= error instanceof HttpError ? error : socketFailure(error, this.#reply !== undefined);
    this.#notifier.notify();
  };

  async *#chunks(maxBytes: number): AsyncGenerator<Buffer> {
    for (let total = 0; total <= maxBytes;) {
      await this.#waitUntil(() => this.#queuedBytes > 0 || this.#ended);
      if (this.#queuedBytes === 0) {
        // A body with neither a length nor chunks also emits "end" when the connection is reset.
        if (this.#failure && !isFramed(this.#reply!)) throw this.#failure;
        return;
      }
      const chunk = this.#queue.length === 1 ? this.#queue[0]! : Buffer.concat(this.#queue);
      this.#queue = [];
      this.#queuedBytes = 0;
      this.#reply!.resume();
      total += chunk.length;
      yield chunk;
      if (!this.#ended) this.#checkThroughput(chunk.length);
    }
    throw tooLarge(maxBytes);
  }

  #checkThroughput(bytes: number): void {
    const { silenceMs, leastBytesPerSecond } = this.#policy;
    this.#window.bytes += bytes;
    const seconds = (this.#waitedMs - this.#window.startMs) / 1000;
    if (seconds * 1000 < silenceMs) return;
    if (this.#window.bytes < leastBytesPerSecond * seconds)
      throw new HttpError("timeout", `the reply was slower than ${leastBytesPerSecond} bytes a second`);
    this.#window = { startMs: this.#waitedMs, bytes: 0 };
  }

  async #waitUntil(ready: () => boolean): Promise<void> {
    const { silenceMs, replyMs } = this.#policy;
    for (let silentMs = 0; ;) {
      throwIfCancelled(this.#signal);
      if (ready()) return;
      if (this.#failure) throw this.#failure;
      if (silentMs >= silenceMs) throw new HttpError("timeout", `the server was silent for ${silenceMs / 1000} s`);
      if (this.#waitedMs >= replyMs) throw new HttpError("timeout", `the reply took more than ${replyMs / 1000} s`);
      const startMs = performance.now();
      await this.#notifier.wait(Math.min(silenceMs - silentMs, replyMs - this.#waitedMs));
      const elapsedMs = performance.now() - startMs;
      silentMs += elapsedMs;
      this.#waitedMs += elapsedMs;
      // After the event loop was blocked, timers run before sockets are read. Read them before declaring a timeout.
      if (!ready()) await new Promise((resolve) => setImmediate(resolve));
    }
  }
}

/** Whether HTTP itself would show that the body was cut short. */
export const isFramed = ({ headers }: IncomingMessage): boolean =>
  "content-length" in headers || "transfer-encoding" in headers;

const tooLarge = (maxBytes: number): HttpError =>
  new HttpError("too-large", `the reply is larger than the limit of ${maxBytes} bytes`);

async function* gunzip(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const stream = createGunzip({ chunkSize: 4 * constants.Z_DEFAULT_CHUNK });
  const feed = async (): Promise<void> => {
    for await (const chunk of source) {
      if (stream.destroyed) return;
      await new Promise((written) => stream.write(chunk, written));
    }
    stream.end();
  };
  feed().catch((error: Error) => stream.destroy(error));
  try {
    yield* stream as AsyncIterable<Buffer>;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code?.startsWith("Z_") ? new HttpError("bad-gzip", "the compressed reply is cut short or damaged") : error;
  }
}
