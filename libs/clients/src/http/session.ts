import { parseProxy, proxyFor, VERSION, type Environment } from "@seisq/core";
import type { IncomingMessage } from "node:http";
import type { Budget } from "../budget.js";
import { backoffMs, pause, throwIfCancelled } from "../waiting.js";
import { DigestChallenge, type Login } from "./digest.js";
import { summarizeErrorText, HttpError, isHtml, retryAfterMs } from "./errors.js";
import { Exchange, isFramed } from "./exchange.js";
import { DEFAULT_HTTP_POLICY, type HttpPolicy } from "./policy.js";

const MAX_REDIRECTS = 8;
const MAX_CHALLENGES = 3;
const ERROR_TEXT_BYTES = 65_536;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);

/** An attempt that failed and will be retried. */
export interface RetryNotice {
  readonly error: HttpError;
  /** Counted from 1. */
  readonly attempt: number;
  readonly pauseMs: number;
}

/** Options that every web service client accepts. */
export interface HttpOptions {
  readonly policy?: Partial<HttpPolicy>;
  /** By default `seisq/VERSION`, and after it in brackets the contact address that SEISQ_CONTACT gives. */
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
  /** The prefix of every error message, such as "GFZ dataselect". */
  readonly label: string;
  readonly body?: string;
  /** The body is a secret. Redirects to another origin are not followed, and the reply is never quoted in messages. */
  readonly confidential?: boolean;
  /** Sent only to the origin of `url`. */
  readonly authorization?: Authorization;
  readonly gzip?: boolean;
  /** Overrides the policy's `attempts`. */
  readonly attempts?: number;
  readonly signal?: AbortSignal;
}

/** A reply with status 200. */
export interface Reply {
  /** Whether truncation would be detected, from the reply's length, chunked encoding or compression. */
  readonly framed: boolean;
  /** Whether redirects have led to another resource than the one that was asked for. */
  readonly isOtherResource: boolean;
  body(maxBytes: number): AsyncIterable<Buffer>;
  /** Summarizes text from the reply for a message, with secrets removed. */
  quote(text: string): string;
}

/**
 * Reads a reply while its connection slot is held. If it throws a retryable {@link HttpError}, the request is retried.
 */
export type Consume<T> = (reply: Reply) => Promise<T>;

/** Sends requests to one server, handling the budget, redirects, authentication and retries. */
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

  /** Returns the result of `consume`, or undefined if the server has no data (204). */
  async send<T>(request: HttpRequest, consume: Consume<T>): Promise<T | undefined> {
    for (let attempt = 1; ; attempt++) {
      let pauseMs = this.backoffMs(attempt);
      // Slow the budget down before releasing the slot, or another request would take the slot and start at once.
      const beforeRelease = async (error: HttpError): Promise<void> => {
        if (!error.retryable) return;
        const throttled = error.status === 429 || error.status === 502;
        pauseMs = Math.max(pauseMs, error.retryAfterMs ?? (throttled ? this.#throttlePauseMs : 0));
        if (throttled || error.status === 503 || error.fault === "reset" || error.retryAfterMs !== undefined)
          await this.#budget.slowDown(Math.min(pauseMs, this.policy.longestRetryAfterMs));
      };
      try {
        return await this.#attempt(request, consume, beforeRelease);
      } catch (error) {
        throwIfCancelled(request.signal);
        if (!(error instanceof HttpError)) throw error;
        const tooLong = error.retryable && pauseMs > this.policy.longestRetryAfterMs;
        const isUnresponsive = error.fault === "unreachable" || error.fault === "timeout";
        const attempts = request.attempts ?? this.policy.attempts / (isUnresponsive ? 2 : 1);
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

  /** Makes one attempt, following redirects and Digest challenges. Each of its requests acquires its own slot. */
  async #attempt<T>(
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
        const quote = (text: string): string =>
          request.confidential ? "" : summarizeErrorText(redact(text, authorization));
        if (status === 204) return undefined;
        if (status === 200) {
          const framed = isFramed(reply) || /gzip/i.test(reply.headers["content-encoding"] ?? "");
          const isOtherResource = !url.pathname.replace(/\/$/, "").endsWith(request.url.pathname);
          return await consume({ framed, isOtherResource, quote, body: (maxBytes) => exchange.body(maxBytes) });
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
        const withheld =
          authorization && !trusted ? ` from ${url.host}, to which credentials are not sent after a redirect` : "";
        const text = await errorText(exchange);
        const errorSummary = quote(text);
        throw new HttpError("status", `status ${status}${withheld}${errorSummary && `: ${errorSummary}`}`, {
          status,
          isPage: isHtml(text),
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
      "user-agent": userAgentOf(this.#options).replace(/[^ -~]/g, "?"),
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

function userAgentOf({ userAgent, env = process.env }: HttpOptions): string {
  const contact = env.SEISQ_CONTACT?.trim().replace(/[()\\]/g, "\\$&");
  return userAgent ?? `seisq/${VERSION}${contact ? ` (${contact})` : ""}`;
}

function redirectTarget({ headers }: IncomingMessage, from: URL, request: HttpRequest, count: number): URL {
  if (count > MAX_REDIRECTS) throw new HttpError("redirect", `more than ${MAX_REDIRECTS} redirects`);
  const { location } = headers;
  const url = location && URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (!url || !/^https?:$/.test(url.protocol))
    throw new HttpError("redirect", "a redirect has no valid http or https location");
  if (request.confidential && url.origin !== request.url.origin)
    throw new HttpError("redirect", `redirected to ${url.host}, but the token is never sent to another origin`);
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
    // The status alone is enough to report the failure.
  }
  return text;
}
