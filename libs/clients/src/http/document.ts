import { FormatError } from "@seisq/core";
import { decodeText } from "@seisq/formats";
import { HttpError, isHtml } from "./errors.js";
import type { HttpRequest, HttpSession, Reply } from "./session.js";

export async function readAll(reply: Reply, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of reply.body(maxBytes)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** Builds the error for a reply that has status 200 but contains text instead of the expected data. */
export function notData(text: string, reply: Reply, expected: string): HttpError {
  const error = /^Error ([45]\d\d)\b/m.exec(text);
  if (error) {
    const said = reply.quote(text.slice(error.index));
    return new HttpError("status", `error text under status 200: ${said}`, { status: Number(error[1]) });
  }
  // A server that lacks a service may send every such request to its help page. Asking again would not change that.
  if (isHtml(text) && reply.isOtherResource)
    return new HttpError("status", "there is no such service: its path leads to an HTML page", {
      status: 404,
      isPage: true,
    });
  const found = isHtml(text) ? "an HTML page" : "something else";
  return new HttpError("not-data", `expected ${expected} but got ${found}: ${reply.quote(text)}`);
}

export interface DocumentKind<T> {
  /** What is expected, for messages. */
  readonly name: string;
  /** The root element of an XML document. Left out for plain text. */
  readonly root?: string;
  /** Throws a FormatError if the bytes are not of this kind. */
  parse(bytes: Uint8Array, text: string): T | Promise<T>;
}

/**
 * Fetches a whole text or XML reply, and retries if it is an error page or truncated. Returns undefined for "no data".
 */
export function fetchDocument<T>(
  http: HttpSession,
  request: HttpRequest,
  kind: DocumentKind<T>,
): Promise<T | undefined> {
  let longestUnframed = -1;
  return http.send({ gzip: true, ...request }, async (reply) => {
    const bytes = await readAll(reply, http.policy.maxDocumentBytes);
    const text = decodeText(bytes);
    if (kind.root) {
      if (!new RegExp(`<(\\w+:)?${kind.root}\\b`, "i").test(text.slice(0, 65_536)))
        throw notData(text, reply, kind.name);
      if (!new RegExp(`</(\\w+:)?${kind.root}\\s*>\\s*(<!--[^]*-->\\s*)?$`, "i").test(text.slice(-4096))) {
        if (/^Error [45]\d\d\b/m.test(text.slice(-4096))) throw notData(text.slice(-4096), reply, kind.name);
        throw new HttpError("cut", `the ${kind.name} stops before its end`);
      }
    } else {
      if (/^Error \d+\b/m.test(text) || /^\s*[<{]/.test(text)) throw notData(text, reply, kind.name);
      // Truncation of such a reply cannot be detected, so it is accepted only after arriving twice with the same
      // length.
      if (!reply.framed && bytes.length !== longestUnframed) {
        longestUnframed = Math.max(longestUnframed, bytes.length);
        throw new HttpError("cut", "the reply has no length and may be cut short");
      }
      if (text.trim() === "") return undefined;
    }
    try {
      return await kind.parse(bytes, text);
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      throw new HttpError("not-data", `expected ${kind.name}: ${reply.quote(error.message)}`);
    }
  });
}
