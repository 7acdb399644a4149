import { SdsAppender } from "@seisq/archive";
import { parseSeedLinkAddress, seedLink } from "@seisq/clients";
import { counted, formatTime, messageOf, SeisqError, type Report } from "@seisq/core";
import { openStore, putJson } from "@seisq/store";
import { Option, type Command } from "commander";
import { loadState, stateKeyOf } from "../centres/stream-state.js";
import { numberIn, timeOf, type CommonFlags } from "../common/options.js";
import { print, printJson, reportFailure, warn } from "../common/output.js";
import { stopSignal } from "../common/signals.js";

interface Flags extends CommonFlags {
  readonly channels: string[];
  readonly out: string;
  readonly start?: number;
  readonly end?: number;
  readonly fetch?: boolean;
  readonly protocol?: string;
  readonly flush: number;
  readonly keepalive?: number;
}

const MAX_PENDING_BYTES = 32_000_000;
const MAX_LISTED_WARNINGS = 1000;

async function stream(address: string, flags: Flags): Promise<void> {
  const { start, end } = flags;
  const channels = flags.channels.length === 1 ? flags.channels[0]! : flags.channels;
  const server = parseSeedLinkAddress(address).name;
  if (end !== undefined && !(start! < end)) throw new SeisqError("bad-argument", "--end needs an earlier --start");
  const store = openStore(flags.out);
  const warnings: string[] = [];
  const report: Report = ({ message }) => {
    warn(message);
    if (warnings.length < MAX_LISTED_WARNINGS) warnings.push(message);
  };
  // A time window is requested in full on every run, so no stream position is saved for it.
  const stateKey = end === undefined ? stateKeyOf(server, channels) : undefined;
  const liveMode = flags.fetch ? "FETCH" : "DATA";
  const link = seedLink(address, channels, {
    mode: end === undefined ? liveMode : "TIME",
    s: start === undefined ? undefined : formatTime(start),
    t: end === undefined ? undefined : formatTime(end),
    state: stateKey === undefined ? undefined : await loadState(store, server, channels),
    protocol: flags.protocol === undefined ? undefined : (Number(flags.protocol) as 3 | 4),
    kai: flags.keepalive,
    report,
  });
  void stopSignal().stopped.then(() => link.close());

  const appender = new SdsAppender(store, report);
  let saving = Promise.resolve();
  let saved = JSON.stringify(link.state);
  let received = 0;
  // Flushes the records and then saves the position from before the flush, so the saved position is never ahead of the
  // data on disk. After one failure, no later position is saved.
  const save = (): Promise<void> =>
    (saving = saving.then(async () => {
      const { state } = link;
      await appender.flush();
      if (stateKey !== undefined && JSON.stringify(state) !== saved) await putJson(store, stateKey, state);
      saved = JSON.stringify(state);
    }));
  const timer = setInterval(() => void save().catch(() => link.close()), flags.flush * 1000);
  try {
    for await (const { id, startUs, record } of link) {
      appender.add(id, startUs, new Uint8Array(record));
      if (received++ === 0 || appender.pendingBytes > MAX_PENDING_BYTES) await save();
    }
  } catch (error) {
    if (received === 0) throw error;
    reportFailure(messageOf(error));
  } finally {
    clearInterval(timer);
  }
  await save().catch((error: unknown) => reportFailure(messageOf(error)));
  if (flags.json) printJson({ received, added: appender.added, warnings });
  else print(`Received ${counted(received, "record")}, of which ${appender.added} were new to ${flags.out}.`);
}

export function define(command: Command): void {
  command
    .description("append a SeedLink server's records to an SDS tree; a later run resumes where this one stopped")
    .argument("<host:port>", "the server (default port: 18000); port 18500 or the prefix tls:// selects TLS")
    .requiredOption(
      "--channels <patterns...>",
      'channel patterns such as "UW.*..EH?,CC.VALT", or a file that lists them; here an empty location code matches any location, and -- only the blank one',
    )
    .requiredOption("--out <tree>", "a folder or s3://bucket/prefix")
    .option("--start <time>", "the start time for stations without a saved position (default: the next packet)", timeOf)
    .option("--end <time>", "request the window from --start to this time, and then stop", timeOf)
    .addOption(new Option("--fetch", "stop after receiving all the data that the server has buffered").conflicts("end"))
    .addOption(
      new Option("--protocol <version>", "the SeedLink version (default: 4 if the server offers it)").choices([
        "3",
        "4",
      ]),
    )
    .option(
      "--flush <seconds>",
      "write the records and the stream position to storage at this interval",
      numberIn(0.01, 3600),
      2,
    )
    .option(
      "--keepalive <seconds>",
      "send a keepalive after this many seconds without data (default: 60)",
      numberIn(0.1, 3600),
    )
    .action(stream);
}
