import { Archive, holdingsOf, type Holding } from "@seisq/archive";
import type { Command } from "commander";
import { addSelection, selectionOf, type CommonFlags, type SelectionFlags } from "../common/options.js";
import { inform, jsonArray, printable, printAll } from "../common/output.js";

async function* lines(holdings: AsyncIterable<Holding>): AsyncGenerator<string> {
  let count = 0;
  for await (const { id, start, end, key, flag, reason, outdated } of holdings) {
    count++;
    const label = outdated ? "outdated" : flag === "failed" ? "redo failed" : flag;
    yield printable(`${id.padEnd(15)}  ${start}  ${end}  ${key}${flag ? `  [${label}: ${reason}]` : ""}\n`);
  }
  if (count === 0) inform("It holds nothing of these channels and times.");
}

async function list(location: string, flags: CommonFlags & SelectionFlags): Promise<void> {
  const archive = await Archive.open(location);
  const holdings = holdingsOf(archive, selectionOf(flags));
  await printAll(flags.json ? jsonArray(holdings) : lines(holdings));
  if (!flags.json && (await archive.correlationDatasets()).length > 0)
    inform('Its correlations are listed by "seisq report --table correlations".');
}

export function define(command: Command): void {
  addSelection(
    command.description("list what an archive holds").argument("<archive>", "a folder or s3://bucket/prefix"),
  ).action(list);
}
