// Turns the body of a dataselect reply into whole records.
import type { Finding } from "@seisq/core";
import { scanRecords, type RecordIndex } from "@seisq/formats";
import { notData } from "../http/document.js";
import { HttpError } from "../http/errors.js";
import type { Reply } from "../http/session.js";

/** Chunks are concatenated to this size before they are scanned. That is the only time they are copied. */
const BATCH_BYTES = 2 ** 22;
/** An error message that a server appends to a reply is searched for in this many final bytes. */
const TRAILER_BYTES = 1024;
const STREAM_ERROR = "000000##ERROR";
const APPENDED_ERROR = /Error [45]\d\d: [ -~]{2}[\t-\r -~]*$/;

/** Receives a batch of a reply's records. It may keep a reference to the bytes. */
export type RecordSink = (bytes: Uint8Array, index: RecordIndex) => void;

/**
 * Finds the start of an error message that the server appended to the stream. Such text can pad a truncated record so
 * that it looks complete.
 */
function trailerStart(bytes: Buffer): number | undefined {
  const from = Math.max(0, bytes.length - TRAILER_BYTES);
  const tail = bytes.toString("latin1", from);
  const at = tail.includes(STREAM_ERROR) ? tail.indexOf(STREAM_ERROR) : tail.search(APPENDED_ERROR);
  return at < 0 ? undefined : from + at;
}

const reachesEnd = ({ kind, byteOffset = 0, byteLength = 0 }: Finding, size: number): boolean =>
  kind === "damaged" && byteOffset + byteLength >= size;

/** Passes every complete record to the sink. Afterwards, throws if the reply was truncated or is not miniSEED. */
export async function readRecords(reply: Reply, maxBytes: number, file: string, sink: RecordSink): Promise<void> {
  let chunks: Buffer[] = [];
  let pendingBytes = 0;
  let recordCount = 0;
  const scan = (bytes: Buffer, more: boolean): RecordIndex => {
    const index = scanRecords(bytes, { file, more });
    recordCount += index.count;
    const isWhole = (finding: Finding): boolean => more || !reachesEnd(finding, bytes.length);
    const { findings } = index;
    index.findings = findings.filter(isWhole);
    sink(bytes, index);
    index.findings = findings;
    return index;
  };

  let failure: HttpError | undefined;
  try {
    for await (const chunk of reply.body(maxBytes)) {
      chunks.push(chunk);
      pendingBytes += chunk.length;
      if (pendingBytes < BATCH_BYTES) continue;
      const bytes = Buffer.concat(chunks);
      chunks = [];
      chunks.push(bytes.subarray(scan(bytes.subarray(0, -TRAILER_BYTES), true).consumedBytes));
      pendingBytes = 0;
    }
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    failure = error;
  }

  const rest = chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks);
  const trailer = trailerStart(rest);
  const bytes = rest.subarray(0, trailer);
  const { findings } = scan(bytes, failure !== undefined || trailer !== undefined);
  if (failure) throw failure;
  if (trailer === undefined && !findings.some((finding) => reachesEnd(finding, bytes.length))) return;
  const startsLikeRecord = /^(\d{6}|MS\cC)/.test(rest.toString("latin1", 0, 6));
  if (recordCount === 0 && !startsLikeRecord) throw notData(rest.toString("utf8", 0, 8192), reply, "miniSEED");
  throw new HttpError("cut", trailer === undefined ? "the reply stops within a record" : "the reply ends in an error");
}
