import type { ShardStatus } from "@seisq/archive";
import { messageOf, SeisqError, type SeisChannel } from "@seisq/core";
import { encodeMseed } from "@seisq/formats";
import { Readable } from "node:stream";
import { setImmediate as breathe } from "node:timers/promises";
import { chunksOf } from "../archive/samples.js";
import type { ArchiveView } from "../archive/view.js";
import { Refusal } from "./errors.js";
import { piecesFor, type Found } from "./pieces.js";
import { CODES, type Query } from "./query.js";
import type { Answer, Service } from "./routes.js";

const MAX_PIECES = 5000;
const MAX_STREAMS = 200;

let streams = 0;

/** Version 2, which every client reads, unless it would change the id or the rate. */
function recordsOf(channel: SeisChannel, format: string): Uint8Array {
  let isExact = format !== "miniseed3";
  try {
    const records = isExact && encodeMseed([channel], { report: () => (isExact = false) });
    if (records && isExact) return records;
  } catch (error) {
    if (!(error instanceof SeisqError)) throw error;
  }
  return encodeMseed([channel], { version: 3 });
}

/** How many of the files no longer follow from their source. */
async function flaggedAmong(view: ArchiveView, pieces: readonly Found[]): Promise<number> {
  const account = await view.account();
  const isFlagged = ({ state }: ShardStatus): boolean => state === "failed" || state === "orphaned";
  const days = new Set(
    [...new Set(pieces.map(({ id }) => id))].flatMap((id) =>
      account.statuses(id).flatMap((row) => (isFlagged(row) ? `${id} ${row.day}` : [])),
    ),
  );
  const flagged = pieces.filter(({ id, day, event }) =>
    event === undefined
      ? days.has(`${id} ${day?.day}`)
      : account.eventRows(event).some((row) => (row.id === "" || row.outdated) && isFlagged(row)),
  );
  return new Set(flagged.map(({ key }) => key)).size;
}

async function query(asked: Query, view: ArchiveView): Promise<Answer | undefined> {
  if (asked.lines.some(({ startUs, endUs }) => !Number.isFinite(endUs - startUs)))
    throw new Refusal(400, "give a starttime and an endtime");
  if (streams >= MAX_STREAMS)
    throw new Refusal(503, `${MAX_STREAMS} requests for waveforms are being answered already`);
  const pieces = await piecesFor(view, asked.lines, MAX_PIECES);
  async function* records(): AsyncGenerator<Uint8Array> {
    for (const piece of pieces) {
      for await (const chunk of chunksOf(view, piece)) {
        yield recordsOf(chunk, asked.text("format")!);
        await breathe();
      }
    }
  }
  // The status is sent only once there is a first record. A failure after that cuts the connection, so that it shows.
  const rest = records();
  const [first, flagged] = [await rest.next(), await flaggedAmong(view, pieces)];
  if (first.done) return undefined;
  const body = Readable.from(rest, { objectMode: false });
  body.unshift(first.value);
  streams++;
  body
    .on("close", () => streams--)
    .on("error", (error) => error instanceof SeisqError && view.onError(messageOf(error)));
  return { type: "application/vnd.fdsn.mseed", body, headers: flagged > 0 ? { "x-seisq-flagged": flagged } : {} };
}

export const dataselect: Service = {
  parameters: { ...CODES, quality: ["B", "D"], format: ["miniseed", "mseed", "miniseed3"] },
  resources: { query },
  takesPost: true,
};
