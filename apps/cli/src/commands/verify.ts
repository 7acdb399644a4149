import {
  Archive,
  compareWithAccount,
  faultOf,
  FILE_LOST,
  holdingsOf,
  nameOfShard,
  recordLost,
  setAside,
} from "@seisq/archive";
import { counted, formatDay, messageOf, someOf } from "@seisq/core";
import type { Command } from "commander";
import { Messages } from "../files/messages.js";
import type { CommonFlags } from "../options.js";
import { EXIT, print, printJson } from "../output.js";

const READS_AT_ONCE = 4;

interface Flags extends CommonFlags {
  readonly repair?: boolean;
}

interface Damaged {
  readonly key: string;
  readonly reason: string;
  readonly setAside?: string;
}

async function findDamaged(
  archive: Archive,
  keys: readonly string[],
  { repair }: Flags,
  messages: Messages,
): Promise<Damaged[]> {
  const damaged: Damaged[] = [];
  const queue = keys.entries();
  async function check(): Promise<void> {
    for (const [index, key] of queue) {
      messages.progress(() => `Checked ${index} of ${counted(keys.length, "file")}`);
      // A file that cannot be read now is not known to be damaged, and is not set aside.
      const { reason, isRead } = await faultOf(archive, key).then(
        (fault) => ({ reason: fault, isRead: true }),
        (error: unknown) => ({ reason: messageOf(error), isRead: false }),
      );
      if (reason === undefined) continue;
      messages.onFailure(new Error(`${key}: ${reason}`));
      damaged.push({ key, reason, ...(repair && isRead && { setAside: await setAside(archive, key) }) });
    }
  }
  await Promise.all(Array.from({ length: READS_AT_ONCE }, check));
  return damaged;
}

async function findOutdated(archive: Archive): Promise<{ key: string; reason: string | undefined }[]> {
  const outdated = [];
  for await (const holding of holdingsOf(archive))
    if (holding.outdated) outdated.push({ key: holding.key, reason: holding.reason });
  return outdated;
}

async function verify(location: string, flags: Flags): Promise<void> {
  const archive = await Archive.open(location);
  const messages = new Messages();
  const { lost, unaccounted } = await compareWithAccount(archive);
  for (const shard of lost) messages.onFailure(new Error(`${nameOfShard(shard)}: ${FILE_LOST}`));
  const keys = [...(await archive.store.keys("data/")), ...(await archive.store.keys("events/"))].filter((key) =>
    key.endsWith(".seis"),
  );
  const damaged = await findDamaged(archive, keys, flags, messages).finally(() => messages.close());
  const ok = damaged.length + lost.length === 0;
  if (!ok) process.exitCode = EXIT.someFailed;
  if (!ok && flags.repair) await recordLost(archive, (await compareWithAccount(archive)).lost);
  const outdated = await findOutdated(archive);

  if (flags.json) {
    const lostShards = lost.map(({ id, event, day }) => ({ id, event, day: formatDay(day), reason: FILE_LOST }));
    const others = Object.entries({ lost: lostShards, outdated, unaccounted }).filter(([, list]) => list.length > 0);
    return printJson({ files: keys.length, ok, damaged, ...Object.fromEntries(others) });
  }
  print(
    `Checked ${counted(keys.length, "file")}: ${ok ? "all are sound." : `${damaged.length} damaged, ${lost.length} lost.`}`,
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
    .option("--repair", "set damaged files aside, and record them and the missing ones as lost")
    .action(verify);
}
