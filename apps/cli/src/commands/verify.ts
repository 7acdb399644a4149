import { Archive } from "@seisq/archive";
import { FILE_LOST } from "@seisq/build";
import { counted, formatDay, someOf } from "@seisq/core";
import { verifyOn } from "@seisq/rules";
import type { Command } from "commander";
import { addEngineOptions, meterFor, withEngine, type EngineFlags } from "../common/engine.js";
import { Messages } from "../common/messages.js";
import type { CommonFlags } from "../common/options.js";
import { EXIT, print, printJson } from "../common/output.js";

interface Flags extends CommonFlags, EngineFlags {
  readonly repair?: boolean;
}

async function verify(location: string, flags: Flags): Promise<void> {
  const archive = await Archive.open(location);
  const messages = new Messages();
  const { files, tableFiles, damaged, lost, outdated, unaccounted } = await withEngine(flags, messages, (engine) =>
    verifyOn(engine, archive, {
      repair: flags.repair,
      meter: meterFor(engine, messages, "checking", "files"),
      onFailure: (message) => messages.onFailure(new Error(message)),
    }),
  );
  const ok = damaged.length + lost.length === 0;
  if (!ok) process.exitCode = EXIT.someFailed;

  if (flags.json) {
    const lostShards = lost.map(({ day, ...shard }) => ({ ...shard, day: formatDay(day), reason: FILE_LOST }));
    const others = Object.entries({ lost: lostShards, outdated, unaccounted }).filter(([, list]) => list.length > 0);
    return printJson({ files, ok, damaged, ...Object.fromEntries(others) });
  }
  const ofTables = tableFiles > 0 ? `, and ${tableFiles} of tables` : "";
  print(
    `Checked ${counted(files, "file")}${ofTables}: ${ok ? "all are sound." : `${damaged.length} damaged, ${lost.length} lost.`}`,
  );
  if (damaged.length > 0)
    print(flags.repair ? "The damaged ones are now under damaged/." : "--repair sets the damaged ones aside.");
  if (!ok) print("The next run makes a missing file again, if its source still has all of its samples.");
  if (outdated.length > 0)
    print(`${counted(outdated.length, "file")} made with an earlier recipe: ${someOf(outdated.map(({ key }) => key))}`);
  if (unaccounted.length > 0)
    print(`${counted(unaccounted.length, "file")} not in the account, until a run covers them: ${someOf(unaccounted)}`);
}

export function define(command: Command): void {
  command
    .description("read every file of an archive, and check it against its key, its checksum and the account")
    .argument("<archive>", "a folder or s3://bucket/prefix")
    .option("--repair", "set damaged files aside, and record them and the missing ones as lost");
  addEngineOptions(command).action(verify);
}
