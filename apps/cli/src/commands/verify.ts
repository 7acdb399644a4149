import { Archive, faultOf, setAside } from "@seisq/archive";
import { counted, messageOf } from "@seisq/core";
import type { Command } from "commander";
import { Messages } from "../files/messages.js";
import type { CommonFlags } from "../options.js";
import { EXIT, print, printJson } from "../output.js";

const READS_AT_ONCE = 4;

async function verify(location: string, flags: CommonFlags & { repair?: boolean }): Promise<void> {
  const archive = await Archive.open(location);
  const keys = [...(await archive.store.keys("data/")), ...(await archive.store.keys("events/"))].filter((key) =>
    key.endsWith(".seis"),
  );
  const messages = new Messages();
  const damaged: { key: string; reason: string; setAside?: string }[] = [];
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
      damaged.push({ key, reason, ...(flags.repair && isRead && { setAside: await setAside(archive, key) }) });
    }
  }
  await Promise.all(Array.from({ length: READS_AT_ONCE }, check)).finally(() => messages.close());
  if (damaged.length > 0) process.exitCode = EXIT.someFailed;
  if (flags.json) return printJson({ files: keys.length, ok: damaged.length === 0, damaged });
  const advice = flags.repair
    ? "They are now under damaged/, and the next run makes them again."
    : "--repair sets them aside, so that the next run makes them again.";
  print(
    `Checked ${counted(keys.length, "file")}: ${damaged.length === 0 ? "all are sound." : `${damaged.length} damaged. ${advice}`}`,
  );
}

export function define(command: Command): void {
  command
    .description("read every file of an archive, and check it against its key and checksum")
    .argument("<archive>", "a folder or s3://bucket/prefix")
    .option("--repair", "set damaged files aside, so that the next run makes them again")
    .action(verify);
}
