import { SeisqError } from "@seisq/core";
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { Refusal } from "./fdsn/errors.js";
import type { ServerOptions } from "./server.js";

const LOOPBACK = /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i;
const digestOf = (text: string): Buffer => createHash("sha256").update(text).digest();

/** Who may ask. */
export class Access {
  readonly #token: Buffer | undefined;
  readonly #isLoopback: boolean;
  /** The tokens that stood in front of paths. */
  readonly #prefixes = new WeakMap<IncomingMessage, string>();

  constructor({ host, token, isPublic }: Pick<ServerOptions, "host" | "token" | "isPublic">) {
    this.#isLoopback = LOOPBACK.test(host);
    if (token !== undefined && !/^[\w-]{8,}$/.test(token))
      throw new SeisqError("bad-argument", "a token has at least 8 characters, all of them letters, digits, - or _");
    if (!this.#isLoopback && token === undefined && !isPublic) {
      throw new SeisqError(
        "bad-argument",
        `on ${host} others can reach the archive; set SEISQ_SERVE_TOKEN, or give --public to let anyone read it`,
      );
    }
    this.#token = token === undefined ? undefined : digestOf(token);
  }

  /** Most FDSN clients can send no header, so a token may be part of the base URL. */
  pathOf(request: IncomingMessage): string {
    const [, token, path] = (this.#token && /^\/t\/([\w-]+)(\/.*)$/.exec(request.url!)) ?? [];
    if (token === undefined) return request.url!;
    this.#prefixes.set(request, token);
    return path!;
  }

  check(request: IncomingMessage): void {
    // A page elsewhere can point its own name at 127.0.0.1, and its requests then carry that name.
    if (this.#isLoopback && !LOOPBACK.test((request.headers.host ?? "").replace(/:\d+$/, "")))
      throw new Refusal(403, "this server answers only to localhost and 127.0.0.1");
    const given = this.#prefixes.get(request) ?? /^Bearer (.+)$/i.exec(request.headers.authorization ?? "")?.[1] ?? "";
    if (this.#token && !timingSafeEqual(this.#token, digestOf(given)))
      throw new Refusal(401, "give the token: put /t/TOKEN in front of the path, or send it as a bearer token");
  }

  baseUrlOf(request: IncomingMessage): string {
    const token = this.#prefixes.get(request);
    return `http://${(request.headers.host ?? "").replace(/[^\w.:[\]-]/g, "")}${token === undefined ? "" : `/t/${token}`}`;
  }
}
