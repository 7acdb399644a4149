import { SeisqError } from "@seisq/core";
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { Refusal } from "./fdsn/errors.js";

const LOOPBACK = /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i;
const digestOf = (text: string): Buffer => createHash("sha256").update(text).digest();

export interface AccessOptions {
  readonly host: string;
  /** If set, every request must carry it, either as a bearer token or as /t/TOKEN in front of the path. */
  readonly token?: string | undefined;
  /** Allows an address other than loopback without a token. */
  readonly isPublic?: boolean | undefined;
}

/** Checks the host name and the access token of each request. */
export class AccessControl {
  readonly #token: Buffer | undefined;
  readonly #isLoopback: boolean;
  /** For each request whose path began with /t/TOKEN, that token. */
  readonly #pathTokens = new WeakMap<IncomingMessage, string>();

  constructor({ host, token, isPublic }: AccessOptions) {
    this.#isLoopback = LOOPBACK.test(host);
    if (token !== undefined && !/^[\w-]{8,}$/.test(token))
      throw new SeisqError(
        "bad-argument",
        "a token must have at least 8 characters, all of them letters, digits, - or _",
      );
    if (!this.#isLoopback && token === undefined && !isPublic) {
      throw new SeisqError(
        "bad-argument",
        `on ${host} others can reach the archive; set SEISQ_SERVE_TOKEN, or give --public to let anyone read it`,
      );
    }
    this.#token = token === undefined ? undefined : digestOf(token);
  }

  /** Returns the path without its /t/TOKEN prefix. The prefix exists because most FDSN clients cannot send headers. */
  pathOf(request: IncomingMessage): string {
    const [, token, path] = (this.#token && /^\/t\/([\w-]+)(\/.*)$/.exec(request.url!)) ?? [];
    if (token === undefined) return request.url!;
    this.#pathTokens.set(request, token);
    return path!;
  }

  check(request: IncomingMessage): void {
    // Guards against DNS rebinding: another website can point its own host name at 127.0.0.1.
    if (this.#isLoopback && !LOOPBACK.test((request.headers.host ?? "").replace(/:\d+$/, "")))
      throw new Refusal(403, "this server answers only to localhost and 127.0.0.1");
    const given =
      this.#pathTokens.get(request) ?? /^Bearer (.+)$/i.exec(request.headers.authorization ?? "")?.[1] ?? "";
    if (this.#token && !timingSafeEqual(this.#token, digestOf(given)))
      throw new Refusal(401, "give the token: put /t/TOKEN in front of the path, or send it as a bearer token");
  }

  baseUrlOf(request: IncomingMessage): string {
    const token = this.#pathTokens.get(request);
    return `http://${(request.headers.host ?? "").replace(/[^\w.:[\]-]/g, "")}${token === undefined ? "" : `/t/${token}`}`;
  }
}
