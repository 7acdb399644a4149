import { SeisqError, type ErrorCode } from "@seisq/core";

/** How a request went wrong. */
export type HttpFault =
  | "status" // The server reported an error, in its status or in text sent with status 200.
  | "unreachable"
  | "reset"
  | "cut"
  | "timeout"
  | "too-large"
  | "bad-gzip"
  | "not-data"
  | "redirect"
  | "certificate";

const TRANSIENT_STATUSES = new Set([408, 425, 429, 500, 502, 503, 504]);
const FINAL_FAULTS = new Set<HttpFault>(["too-large", "redirect", "certificate"]);

function codeOf(fault: HttpFault, status = 0): ErrorCode {
  if (status === 401 || status === 403) return "restricted";
  if (status === 404 || status === 410) return "not-found";
  if (status === 413 || status === 414 || fault === "too-large") return "limit";
  return status === 400 || status === 422 ? "bad-argument" : "network";
}

/**
 * A request failed, or access was denied (code "restricted"). "No data" is not an error. Messages contain no URL or
 * secret.
 */
export class HttpError extends SeisqError {
  override readonly name: string = "HttpError";
  readonly fault: HttpFault;
  readonly status: number | undefined;
  readonly retryAfterMs: number | undefined;
  /** The reply was an HTML page, as a web server gives, and not the text of a web service. */
  readonly isPage: boolean;

  constructor(
    fault: HttpFault,
    message: string,
    reply: { status?: number; retryAfterMs?: number; isPage?: boolean } = {},
  ) {
    const { status, retryAfterMs, isPage = false } = reply;
    const retryable = status === undefined ? !FINAL_FAULTS.has(fault) : TRANSIENT_STATUSES.has(status) || status >= 520;
    super(codeOf(fault, status), message, { retryable });
    this.fault = fault;
    this.status = status;
    this.retryAfterMs = retryAfterMs;
    this.isPage = isPage;
  }
}

export const hasStatus = (error: unknown, ...statuses: number[]): error is HttpError =>
  error instanceof HttpError && error.status !== undefined && statuses.includes(error.status);

/** Whether a reply would be larger than the server, or seisq itself, allows. */
export const isTooLarge = (error: unknown): boolean =>
  hasStatus(error, 413) || (error instanceof HttpError && error.fault === "too-large");

export const isHtml = (text: string): boolean => /<(!doctype html|html|body)\b/i.test(text.slice(0, 1024));

/** Converts a socket error to an HttpError. */
export function socketFailure(error: NodeJS.ErrnoException, replying: boolean): HttpError {
  const code = error.code ?? "no code";
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code))
    return new HttpError("certificate", `the TLS certificate is not trusted (${code}); see NODE_EXTRA_CA_CERTS`);
  if (replying) return new HttpError("cut", "the connection dropped in the middle of the reply");
  if (code === "ECONNRESET" || code === "EPIPE") return new HttpError("reset", "the connection was reset");
  if (code.startsWith("HPE_")) return new HttpError("not-data", `the reply is not HTTP (${code})`);
  return new HttpError("unreachable", `cannot connect (${code})`);
}

/**
 * Parses Retry-After, which holds seconds or a date. A date is compared with the server's Date header, if there is one.
 */
export function retryAfterMs(header: string | undefined, serverDate: string | undefined): number | undefined {
  if (!header) return undefined;
  const ms = /^\d+(\.\d+)?$/.test(header)
    ? Number(header) * 1000
    : Date.parse(header) - (Date.parse(serverDate ?? "") || Date.now());
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}

/** Summarizes a server's error text or page as one short line that is safe to print. */
export function summarizeErrorText(text: string): string {
  const [summary = ""] = text.slice(0, 8192).split(/Usage details|\nRequest:/);
  const plain = summary.replace(/<[^<>]*>/g, " ").replace(/[\s\p{C}]+/gu, " ");
  return plain.trim().slice(0, 240);
}
