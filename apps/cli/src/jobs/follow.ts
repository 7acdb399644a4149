import { progressText } from "@seisq/build";
import { counted, formatBytes, formatDuration, someOf } from "@seisq/core";
import type { RunListeners, RunSummary } from "@seisq/rules";
import { Messages } from "../common/messages.js";

const NAMES_SHOWN = 5;

/** Shows a run on stderr: a bar on a terminal, and a line now and then in a log. */
export function follow(): RunListeners & { messages: Messages; hasBegun(): boolean } {
  const messages = new Messages();
  let hasBegun = false;
  return {
    messages,
    hasBegun: () => hasBegun,
    onProgress(progress) {
      hasBegun = true;
      messages.progress(() => progressText(progress, process.stderr.isTTY));
    },
    onMessage: (message, level) =>
      level === "error" ? messages.onFailure(new Error(message)) : messages.report({ kind: "warning", message }),
  };
}

/** Those counts that are not zero, as in "3 absent". */
export const remarks = (counts: Record<string, number>): string[] =>
  Object.entries(counts).flatMap(([what, count]) => (count > 0 ? `${count} ${what}` : []));

/** Names a few of the things that were left out of the source. */
export function passedOverLines({ files, folders, channels }: RunSummary["passedOver"]): string[] {
  const kinds: [what: string, names: string[]][] = [
    ["Files without waveforms, or named against their layout", files],
    ["Archives and exports, which are source only when the job names them", folders],
    ["Channels that are no time series, such as logs", channels],
  ];
  return kinds.flatMap(([what, names]) =>
    names.length > 0 ? `Passed over. ${what}: ${someOf(names, NAMES_SHOWN)}.` : [],
  );
}

type Counts = NonNullable<RunSummary["tables"]>[string] &
  Partial<Pick<RunSummary, "partial" | "restricted" | "spared" | "outdated">>;

function countsText({
  done,
  partial = 0,
  unchanged,
  absent,
  restricted = 0,
  orphaned,
  removed,
  failed,
  spared = 0,
  outdated = 0,
}: Counts): string {
  const others = {
    absent,
    restricted,
    orphaned,
    removed,
    failed,
    "left to other sources": spared,
    "of an earlier recipe": outdated,
  };
  return [
    `${done} done${partial > 0 ? ` (${partial} partial)` : ""}`,
    `${unchanged} unchanged`,
    ...remarks(others),
  ].join(", ");
}

export function summaryText(summary: RunSummary): string {
  const { files, passedOver, downloads, exported, outputs = [], tables = {}, correlations, alerts, seconds } = summary;
  const lines = [`Shards: ${countsText(summary)}, in ${formatDuration(seconds)}.`];
  for (const output of outputs) lines.push(`  ${output.output}: ${countsText(output)}.`);
  for (const [name, counts] of Object.entries(tables)) lines.push(`Table ${name}: ${countsText(counts)}.`);
  if (correlations) {
    const computed = remarks({ stacks: correlations.stacks, "changes of velocity": correlations.dvv });
    lines.push(
      `Correlations, by pair and day: ${countsText(correlations)}.${computed.length > 0 ? ` Computed ${computed.join(" and ")}.` : ""}`,
    );
  }
  if (alerts) {
    const { open, ...changes } = alerts;
    const advice = open > 0 ? ' "seisq report --table alerts" on the output lists them.' : "";
    lines.push(`Alerts: ${[`${open} open`, ...remarks(changes)].join(", ")}.${advice}`);
  }
  const { damaged, unreadable } = files;
  const odd = remarks({ "passed over as no waveforms": files.passedOver, damaged, unreadable });
  if (odd.length > 0) lines.push(`Of ${counted(files.listed, "source file")}: ${odd.join(", ")}.`);
  lines.push(...passedOverLines(passedOver));
  if (downloads?.bytes)
    lines.push(`Downloaded ${formatBytes(downloads.bytes)} for ${counted(downloads.days, "channel-day")}.`);
  if (exported) {
    const { written, ...others } = exported;
    lines.push(`Export: ${[`${written} written`, ...remarks(others)].join(", ")}.`);
  }
  return lines.join("\n");
}
