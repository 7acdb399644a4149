import { digestOf, RAW_LEDGER, SdsAppender } from "@seisq/archive";
import { parseSeedLinkAddress, seedLink, type SeedLinkState } from "@seisq/clients";
import { counted, formatTime, messageOf, SeisqError, type Report } from "@seisq/core";
import { getJson, openStore, putJson } from "@seisq/store";
import { Option, type Command } from "commander";
import { numberIn, timeOf, type CommonFlags } from "../options.js";
import { print, printJson, reportFailure, warn } from "../output.js";
import { stopSignal } from "../signals.js";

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

async function stream(address: string, flags: Flags): Promise<void> {
  const { channels, start, end } = flags;
  if (end !== undefined && !(start! < end)) throw new SeisqError("bad-argument", "--end needs an earlier --start");
  const store = openStore(flags.out);
  const report: Report = ({ message }) => warn(message);
  // A window is asked for whole each time, so it has no position to keep.
  const stateKey =
    end === undefined
      ? `${RAW_LEDGER}/stream-${digestOf(`${parseSeedLinkAddress(address).name} ${channels.join()}`, 12)}.json`
      : undefined;
  const link = seedLink(address, channels.length === 1 ? channels[0]! : channels, {
    mode: end !== undefined ? "TIME" : flags.fetch ? "FETCH" : "DATA",
    s: start === undefined ? undefined : formatTime(start),
    t: end === undefined ? undefined : formatTime(end),
    state: stateKey === undefined ? undefined : await getJson<SeedLinkState>(store, stateKey),
    protocol: flags.protocol === undefined ? undefined : (Number(flags.protocol) as 3 | 4),
    kai: flags.keepalive,
    report,
  });
  void stopSignal().stopped.then(() => link.close());

  const appender = new SdsAppender(store, report);
  let saving = Promise.resolve();
  let saved = JSON.stringify(link.state);
  let received = 0;
  // The position is taken first and saved last, so it never runs ahead of what is on disk. After a failure none is saved.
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
  if (flags.json) printJson({ received, added: appender.added });
  else print(`Received ${counted(received, "record")}, of which ${appender.added} were new to ${flags.out}.`);
}

export function define(command: Command): void {
  command
    .description("append a SeedLink server's records to an SDS tree; run again, it carries on where it stopped")
    .argument("<host:port>", "port 18000 by default; 18500, or tls:// in front, is TLS")
    .requiredOption("--channels <patterns...>", 'as in "UW.*..EH?,CC.VALT", or a file of them')
    .requiredOption("--out <tree>", "a folder or s3://bucket/prefix")
    .option("--start <time>", "where stations without a saved position start (default: at the next packet)", timeOf)
    .option("--end <time>", "ask for the window from --start to this time, and stop", timeOf)
    .addOption(new Option("--fetch", "stop once caught up").conflicts("end"))
    .addOption(new Option("--protocol <version>", "default: 4 if the server offers it").choices(["3", "4"]))
    .option("--flush <seconds>", "how often records and the position are made durable", numberIn(0.01, 3600), 2)
    .option("--keepalive <seconds>", "silence before a keepalive (default: 60)", numberIn(0.1, 3600))
    .action(stream);
}
