import { counted, formatBytes, formatDuration, someOf } from "@seisq/core";
import type { Progress, RunListeners, RunSummary } from "@seisq/pipeline";
import { Messages } from "../files/messages.js";

const BAR_WIDTH = 24;
const NAMES_SHOWN = 5;

const rate = (perSecond: number): string => String(Number(perSecond.toPrecision(perSecond < 100 ? 2 : 3)));

export function progressText(
  { phase, unit, done, total, failed, perSecond, secondsLeft }: Progress,
  withBar = false,
): string {
  const filled = Math.round((BAR_WIDTH * done) / Math.max(1, total));
  const parts = [`${done} of ${total} ${unit}`, `${rate(perSecond)}/s`];
  if (secondsLeft !== undefined) parts.push(`${formatDuration(Math.ceil(secondsLeft))} left`);
  if (failed > 0) parts.push(`${failed} failed`);
  return `${phase}${withBar ? ` ${"█".repeat(filled)}${"░".repeat(BAR_WIDTH - filled)}` : ":"} ${parts.join(", ")}`;
}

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

export function summaryText({
  done,
  unchanged,
  absent,
  failed,
  restricted,
  orphaned,
  removed,
  outdated,
  spared,
  partial,
  files,
  passedOver,
  downloads,
  exported,
  seconds,
}: RunSummary): string {
  const shards = [
    `${done} done${partial > 0 ? ` (${partial} partial)` : ""}`,
    `${unchanged} unchanged`,
    ...remarks({
      absent,
      restricted,
      orphaned,
      removed,
      failed,
      "left to other sources": spared,
      "of an earlier recipe": outdated,
    }),
  ];
  const lines = [`Shards: ${shards.join(", ")}, in ${formatDuration(seconds)}.`];
  const odd = remarks({
    "passed over as no waveforms": files.passedOver,
    damaged: files.damaged,
    unreadable: files.unreadable,
  });
  if (odd.length > 0) lines.push(`Of ${counted(files.listed, "source file")}: ${odd.join(", ")}.`);
  lines.push(...passedOverLines(passedOver));
  if (downloads?.bytes)
    lines.push(`Downloaded ${formatBytes(downloads.bytes)} for ${counted(downloads.days, "channel-day")}.`);
  if (exported)
    lines.push(
      `Export: ${[`${exported.written} written`, ...remarks({ unchanged: exported.unchanged, removed: exported.removed, failed: exported.failed })].join(", ")}.`,
    );
  return lines.join("\n");
}
