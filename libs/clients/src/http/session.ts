import type { IncomingMessage } from "node:http";
import type { Budget } from "../budget.js";
import { backoffMs, pause, throwIfCancelled } from "../waiting.js";
import { parseProxy, proxyFor, type Environment } from "./connect.js";
import { DigestChallenge, type Login } from "./digest.js";
import { gist, HttpError, retryAfterMs } from "./errors.js";
import { Exchange, isFramed } from "./exchange.js";
import { DEFAULT_HTTP_POLICY, type HttpPolicy } from "./policy.js";

const MAX_REDIRECTS = 8;
const MAX_CHALLENGES = 3;
const ERROR_TEXT_BYTES = 65_536;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);

/** A try that failed and will be repeated. */
export interface RetryNotice {
  readonly error: HttpError;
  /** Counted from 1. */
  readonly attempt: number;
  readonly pauseMs: number;
}

/** What every client of a web service can be told. */
export interface HttpOptions {
  readonly policy?: Partial<HttpPolicy>;
  /** By default "seisq". Centres like to see a version and a contact: `seisq/1.0 (me@example.org)`. */
  readonly userAgent?: string;
  /** An HTTP proxy for every request. By default https_proxy, http_proxy and no_proxy decide. */
  readonly proxy?: string;
  /** By default `process.env`. */
  readonly env?: Environment;
  readonly onRetry?: (notice: RetryNotice) => void;
}

export type Authorization = Login | { readonly token: string };

export interface HttpRequest {
  readonly url: URL;
  /** Starts every message, such as "GFZ dataselect". */
  readonly label: string;
  readonly body?: string;
  /** The body is a secret: it follows no redirect to another origin, and the reply is never quoted. */
  readonly confidential?: boolean;
  /** Offered to the origin of `url` alone. */
  readonly authorization?: Authorization;
  readonly gzip?: boolean;
  /** In place of the policy's. */
  readonly attempts?: number;
  readonly signal?: AbortSignal;
}

/** A reply with status 200. */
export interface Reply {
  /** Whether a cut would have been noticed, by its length, its chunks or its compression. */
  readonly framed: boolean;
  body(maxBytes: number): AsyncIterable<Buffer>;
  /** The gist of some of the reply's text, without any secret that it echoes. */
  quote(text: string): string;
}

/** Reads a reply while its slot is held. It is called again if it throws a retryable {@link HttpError}. */
export type Consume<T> = (reply: Reply) => Promise<T>;

/** The requests to one server: budget, redirects, authentication and retries. */
export class HttpSession {
  readonly policy: HttpPolicy;
  readonly #budget: Budget;
  readonly #options: HttpOptions;
  readonly #throttlePauseMs: number;
  #challenge: DigestChallenge | undefined;

  constructor(budget: Budget, options: HttpOptions, throttlePauseMs = 0) {
    const given = Object.entries(options.policy ?? {}).filter(([, value]) => value !== undefined);
    this.policy = { ...DEFAULT_HTTP_POLICY, ...Object.fromEntries(given) };
    this.#budget = budget;
    this.#options = options;
    this.#throttlePauseMs = throttlePauseMs;
  }

  /** What `consume` makes of the reply, or undefined if the server says that it has no data (204). */
  async send<T>(request: HttpRequest, consume: Consume<T>): Promise<T | undefined> {
    for (let attempt = 1; ; attempt++) {
      let pauseMs = this.backoffMs(attempt);
      // The others must hear of a refusal before its slot passes to one of them.
      const beforeRelease = async (error: HttpError): Promise<void> => {
        if (!error.retryable) return;
        const throttled = error.status === 429 || error.status === 502;
        pauseMs = Math.max(pauseMs, error.retryAfterMs ?? (throttled ? this.#throttlePauseMs : 0));
        if (throttled || error.status === 503 || error.fault === "reset" || error.retryAfterMs !== undefined)
          await this.#budget.slowDown(Math.min(pauseMs, this.policy.longestRetryAfterMs));
      };
      try {
        return await this.#follow(request, consume, beforeRelease);
      } catch (error) {
        throwIfCancelled(request.signal);
        if (!(error instanceof HttpError)) throw error;
        const tooLong = error.retryable && pauseMs > this.policy.longestRetryAfterMs;
        const isGone = error.fault === "unreachable" || error.fault === "timeout";
        const attempts = request.attempts ?? this.policy.attempts / (isGone ? 2 : 1);
        const labelled = (note: string): HttpError =>
          new HttpError(error.fault, `${request.label}: ${error.message}${note}`, error);
        if (tooLong) throw labelled(` (asked to wait ${Math.round(pauseMs / 1000)} s)`);
        if (!error.retryable) throw labelled("");
        if (attempt >= attempts) throw labelled(attempt > 1 ? ` (tried ${attempt} times)` : "");
        if (error.fault === "bad-gzip") request = { ...request, gzip: false };
        this.#options.onRetry?.({ error: labelled(""), attempt, pauseMs });
        await pause(pauseMs, request.signal);
      }
    }
  }

  backoffMs(failures: number): number {
    return backoffMs(failures, this.policy.firstPauseMs, this.policy.longestPauseMs);
  }

  /** One try: a chain of redirects and challenges, each link of which takes a slot of its own. */
  async #follow<T>(
    request: HttpRequest,
    consume: Consume<T>,
    beforeRelease: (error: HttpError) => Promise<void>,
  ): Promise<T | undefined> {
    const { authorization, body, signal } = request;
    let { url } = request;
    let challenge: DigestChallenge | undefined;
    for (let redirects = 0, challenges = 0; ;) {
      const release = await this.#budget.acquire(signal);
      const exchange = new Exchange(this.policy, signal);
      try {
        const trusted = url.origin === request.url.origin;
        const headers = this.#headers(request, url, trusted ? authorization : undefined, challenge ?? this.#challenge);
        const reply = await exchange.send({ url, headers, body, proxy: this.#proxy(url) });
        const status = reply.statusCode!;
        const quote = (text: string): string => (request.confidential ? "" : gist(redact(text, authorization)));
        if (status === 204) return undefined;
        if (status === 200) {
          const framed = isFramed(reply) || /gzip/i.test(reply.headers["content-encoding"] ?? "");
          return await consume({ framed, quote, body: (maxBytes) => exchange.body(maxBytes) });
        }
        if (REDIRECTS.has(status)) {
          url = redirectTarget(reply, url, request, ++redirects);
          continue;
        }
        if (status === 401 && trusted && authorization && "user" in authorization) {
          const offered = DigestChallenge.find(reply.headersDistinct["www-authenticate"]);
          if (offered && (challenges === 0 || offered.stale) && challenges++ < MAX_CHALLENGES) {
            challenge = this.#challenge = offered;
            continue;
          }
        }
        const withheld = authorization && !trusted ? ` from ${url.host}, which gets no credentials by redirect` : "";
        const said = quote(await errorText(exchange));
        throw new HttpError("status", `status ${status}${withheld}${said && `: ${said}`}`, {
          status,
          retryAfterMs: retryAfterMs(reply.headers["retry-after"], reply.headers.date),
        });
      } catch (error) {
        if (error instanceof HttpError) await beforeRelease(error);
        throw error;
      } finally {
        await exchange.close();
        await release();
      }
    }
  }

  #headers(request: HttpRequest, url: URL, as?: Authorization, challenge?: DigestChallenge): Record<string, string> {
    const method = request.body === undefined ? "GET" : "POST";
    const authorization =
      as && ("token" in as ? `Bearer ${as.token}` : challenge?.answer(as, method, url.pathname + url.search));
    return {
      "user-agent": (this.#options.userAgent ?? "seisq").replace(/[^ -~]/g, "?"),
      accept: "*/*",
      "accept-encoding": request.gzip ? "gzip" : "identity",
      ...(method === "POST" && { "content-type": "text/plain" }),
      ...(authorization && { authorization }),
    };
  }

  #proxy(url: URL): URL | undefined {
    const { proxy, env = process.env } = this.#options;
    return proxy ? parseProxy(proxy) : proxyFor(url, env);
  }
}

function redirectTarget({ headers }: IncomingMessage, from: URL, request: HttpRequest, count: number): URL {
  if (count > MAX_REDIRECTS) throw new HttpError("redirect", `more than ${MAX_REDIRECTS} redirects`);
  const { location } = headers;
  const url = location && URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) throw new HttpError("redirect", "a redirect names no web address");
  if (request.confidential && url.origin !== request.url.origin)
    throw new HttpError("redirect", `redirected to ${url.host}, which the token is not meant for`);
  return url;
}

function redact(text: string, authorization: Authorization | undefined): string {
  const secret = authorization && ("token" in authorization ? authorization.token : authorization.password);
  return secret ? text.replaceAll(secret, "[secret]").replace(/\b(Bearer|Digest) .*/g, "$1 [secret]") : text;
}

async function errorText(exchange: Exchange): Promise<string> {
  let text = "";
  try {
    for await (const chunk of exchange.body(ERROR_TEXT_BYTES)) text += chunk.toString();
  } catch {
    // The status has already said what matters.
  }
  return text;
}
