// Takes a file out of any layers of gzip, bzip2, zip and tar.
import { FormatError, SeisqError, type Report } from "@seisq/core";
import { findingAt } from "../support/traces.js";
import { bunzipLimited, isBzip2 } from "./bzip2.js";
import { entriesOfTar, entriesOfZip, isTar, isZip } from "./containers.js";
import { gunzipLimited, isGzip } from "./gzip.js";
import { Allowance, UNPACK_LIMITS } from "./limits.js";

/** A file that is not packed. */
export interface Member {
  /** Its name, after that of the zip or tar file that holds it: "card.zip/day/1.gcf". */
  readonly file: string;
  readonly bytes: Uint8Array;
  /** Whether it lay in a zip or tar file, which may hold anything else beside it. */
  readonly isAmongOthers: boolean;
}

const MAX_NAME_LENGTH = 300;

/** Whether a file starts as gzip, bzip2, zip or tar does. */
export const isPacked = (head: Uint8Array): boolean => isGzip(head) || isBzip2(head) || isZip(head) || isTar(head);

/** Runs the reading of a part of a file. Damage that ends it is reported, and the caller goes on. */
async function* reportingDamage(members: AsyncGenerator<Member, void>, report: Report): AsyncGenerator<Member, void> {
  try {
    yield* members;
  } catch (error) {
    if (!(error instanceof SeisqError) || error.code === "limit") throw error;
    report({ kind: "damaged", message: error.message });
  }
}

async function* unpack(
  member: Member,
  layers: number,
  allowance: Allowance,
  report: Report,
): AsyncGenerator<Member, void> {
  const { file, bytes, isAmongOthers } = member;
  if (!isPacked(bytes)) {
    yield member;
    return;
  }
  if (layers === UNPACK_LIMITS.layers)
    throw new FormatError(
      "limit",
      { file },
      `it is packed in more than the limit of ${layers} layers; unpack it first`,
    );
  if (layers > 0) allowance.giveBack(bytes.length);
  if (isGzip(bytes) || isBzip2(bytes)) {
    const inner = (isGzip(bytes) ? gunzipLimited : bunzipLimited)(
      bytes,
      file,
      report,
      Math.max(1, allowance.bytesLeft),
    );
    allowance.takeBytes(inner.length);
    return yield* unpack({ file, bytes: inner, isAmongOthers }, layers + 1, allowance, report);
  }
  for await (const entry of (isZip(bytes) ? entriesOfZip : entriesOfTar)(bytes, file, allowance)) {
    const name = `${file}/${entry.name.replace(/^\.?\//, "").slice(-MAX_NAME_LENGTH)}`;
    if ("fault" in entry) report(findingAt("damaged", { file: name }, entry.fault));
    else
      yield* reportingDamage(
        unpack({ file: name, bytes: entry.bytes, isAmongOthers: true }, layers + 1, allowance, report),
        report,
      );
  }
}

/**
 * Gives the files that a file holds, one at a time, or the file itself if it is not packed. Damage goes to `report`. It
 * throws if nothing at all can be unpacked, or the file is past one of the {@link UNPACK_LIMITS}.
 */
export async function* membersOf(stored: Uint8Array, file: string, report: Report): AsyncGenerator<Member, void> {
  let count = 0;
  try {
    for await (const member of unpack({ file, bytes: stored, isAmongOthers: false }, 0, new Allowance(file), report)) {
      count++;
      yield member;
    }
  } catch (error) {
    if (count === 0 || !(error instanceof SeisqError) || error.code === "limit") throw error;
    report({ kind: "damaged", message: error.message });
  }
}
