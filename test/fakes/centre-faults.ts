// The ways in which data centres are known to misbehave.
import type { ServerResponse } from "node:http";
import { gzipSync } from "node:zlib";

export type FaultKind =
  | "status" // Answers `status`, with `retryAfter` if given.
  | "reset" // A TCP reset in place of an answer.
  | "silent" // No answer, and the connection stays open.
  | "redirect" // With `status` (302 by default) to the same path at `to`, or under /moved here.
  | "html" // A page under status 200.
  | "error-text" // An FDSN error message under status 200.
  | "empty" // Status 200 and no body.
  | "cut" // The connection drops in the middle of a record.
  | "cut-unframed" // The same, in a body that only the closing of the connection ends.
  | "cut-boundary" // A well-formed reply that stops between two records.
  | "cut-gzip" // Cut gzip in a well-formed reply.
  | "stream-error" // Half a record, and then the 256 bytes of IRIS's apology.
  | "stall" // Part of the body, and then silence.
  | "trickle" // A byte every 10 ms.
  | "endless" // The body over and over.
  | "shuffle" // Records in reverse, each twice.
  | "unasked"; // Every record that the centre holds.

export interface Fault {
  kind: FaultKind;
  status?: number;
  retryAfter?: string;
  to?: string;
  /** Where a cut falls, from 0 to 1. Half-way by default. */
  at?: number;
}

/** What the random mode draws from. */
export function randomFault(random: () => number, isWaveforms: boolean): Fault {
  const faults: Fault[] = [
    { kind: "status", status: 429 },
    { kind: "status", status: 503 },
    { kind: "reset" },
    { kind: "cut", at: random() },
    { kind: "redirect", status: [301, 302, 303, 307][Math.floor(random() * 4)] },
    ...(isWaveforms ? [{ kind: "cut-boundary" as const, at: random() }] : []),
  ];
  return faults[Math.floor(random() * faults.length)];
}

export const errorText = (status: number, detail: string): string =>
  `Error ${status}: Refused\n\n${detail}\n\nUsage details are available from /\n\nService version:\n1.1.0\n`;

const STREAM_ERROR = Buffer.from("000000##ERROR#######ERROR##STREAMERROR".padEnd(255, "#STREAMERROR#") + "\n");

/** Sends a reply of status 200, made of records or of one document, with a fault if there is one. */
export function sendBody(response: ServerResponse, pieces: Uint8Array[], gzip: boolean, fault?: Fault): void {
  const whole = Buffer.concat(fault?.kind === "shuffle" ? [...pieces, ...pieces].reverse() : pieces);
  const at = fault?.at ?? 0.5;
  const boundary = Buffer.concat(fault ? pieces.slice(0, Math.floor(pieces.length * at)) : []);
  const middle = whole.subarray(
    0,
    pieces.length > 1 ? boundary.length + 256 : Math.max(1, Math.floor(whole.length * at)),
  );
  switch (fault?.kind) {
    case "cut":
      return void response.write(middle, () => response.socket?.end());
    case "cut-unframed":
      return void response.socket.end(
        Buffer.concat([Buffer.from("HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n"), middle]),
      );
    case "cut-boundary":
      return void response.end(boundary);
    case "cut-gzip":
      return void (gzip
        ? response.setHeader("content-encoding", "gzip").end(gzipSync(whole).subarray(0, -20))
        : response.end(whole));
    case "stream-error":
      return void response.end(Buffer.concat([middle, STREAM_ERROR]));
    case "stall":
      return void response.write(middle);
    case "trickle": {
      let sent = 0;
      const timer = setInterval(() => response.write(whole.subarray(sent, ++sent)), 10);
      return void response.on("close", () => clearInterval(timer));
    }
    case "endless": {
      const block = Buffer.concat(Array(Math.ceil(2 ** 18 / whole.length)).fill(whole));
      return void response.on("drain", () => response.write(block)).write(block);
    }
    default:
      return void (gzip ? response.setHeader("content-encoding", "gzip").end(gzipSync(whole)) : response.end(whole));
  }
}
