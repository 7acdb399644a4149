import { clientOptionsOf, FdsnClient, searchOf, type SourceOptions } from "@seisq/clients";
import { counted, formatTime, magnitudeOf, SeisqError, type CatalogEvent } from "@seisq/core";
import { csvRow, encodeEventText, encodeQuakeMl, summarizeEvents } from "@seisq/formats";
import { Option, type Command } from "commander";
import { addQueryOptions, keywordsOf, writeOutput, type QueryFlags } from "../centres/query-flags.js";
import { numberIn } from "../common/options.js";
import { EXIT, inform, printJson, warn } from "../common/output.js";

interface Flags extends QueryFlags {
  readonly format?: keyof typeof WRITERS;
  readonly id?: string;
  readonly picks?: boolean;
  readonly minMagnitude?: number;
  readonly maxMagnitude?: number;
  readonly minDepth?: number;
  readonly maxDepth?: number;
}

function encodeCsv(events: CatalogEvent[]): string {
  const rows = events.map(({ hdr: { id, ot, loc, mag, typ } }) => [
    id,
    Number.isNaN(ot) ? "" : formatTime(ot),
    loc.lat,
    loc.lon,
    loc.dep,
    magnitudeOf({ mag }) ?? NaN,
    mag.scale,
    typ,
  ]);
  return [["id", "time", "latitude", "longitude", "depth", "mag", "magType", "type"], ...rows].map(csvRow).join("");
}

const WRITERS = { text: encodeEventText, quakeml: encodeQuakeMl, csv: encodeCsv };

function defaultFormat({ picks, out = "" }: Flags): keyof typeof WRITERS {
  if (picks || /\.(xml|quakeml|qml)$/i.test(out)) return "quakeml";
  return /\.csv$/i.test(out) ? "csv" : "text";
}

async function events(flags: Flags): Promise<void> {
  const { fdsn = ["USGS"], start, end, id, out, picks, minMagnitude, maxMagnitude } = flags;
  if (fdsn.length !== 1)
    throw new SeisqError("bad-argument", "name one centre; two catalogues would list the same events twice");
  if (start === undefined && id === undefined) throw new SeisqError("bad-argument", "give --start, or --id");
  const keywords = keywordsOf(flags);
  const query = {
    startUs: start,
    endUs: end,
    eventId: id,
    area: searchOf(keywords).area,
    picks,
    minMagnitude,
    maxMagnitude,
    minDepthKm: flags.minDepth,
    maxDepthKm: flags.maxDepth,
  };
  const reply = await new FdsnClient(fdsn[0]!, clientOptionsOf<SourceOptions>(keywords)).events(query);
  const lacking = [...(reply.withoutPicks ?? [])].map(([event, reason]) => `event ${event}: ${reason}`);
  const warnings = [...reply.findings.map(({ message }) => message), ...lacking];
  for (const message of warnings) warn(message);
  if (lacking.length > 0) process.exitCode = EXIT.someFailed;
  const format = flags.format ?? defaultFormat(flags);
  if (reply.events.length === 0) inform("No event matches.");
  if (out !== undefined || !flags.json)
    await writeOutput(WRITERS[format](reply.events), out, counted(reply.events.length, "event"));
  if (flags.json) printJson({ events: summarizeEvents(reply.events), warnings });
}

export function define(command: Command): void {
  command
    .description("download an event catalogue, in several requests if the data centre limits the size of a reply")
    .option("--min-magnitude <m>", "the minimum magnitude", numberIn(-10, 11))
    .option("--max-magnitude <m>", "the maximum magnitude", numberIn(-10, 11))
    .option("--min-depth <km>", "the minimum depth", numberIn(-100, 7000))
    .option("--max-depth <km>", "the maximum depth", numberIn(-100, 7000))
    .option("--id <id>", "download only the event with this id")
    .option("--picks", "include picks and arrivals (at USGS, that takes a request for each event)")
    .option("--out <file>", "the output file (default: stdout)")
    .addOption(
      new Option("--format <name>", "the output format (default: from the file's extension, otherwise text)").choices(
        Object.keys(WRITERS),
      ),
    );
  addQueryOptions(command, "USGS").action(events);
}
