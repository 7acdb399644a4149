// The source index knows each channel's rate, but not the fraction of an interval at which its samples lie. So a dry run
// reads one day of the channels that no step puts on a grid.
import type { Task } from "@seisq/build";
import { daySpan } from "@seisq/core";
import { gridOfDay, type Grid } from "@seisq/dsp";
import type { ChannelDay } from "../day/channel-days.js";
import { runPieces, type PieceResult } from "../shards/pieces.js";
import type { TaskConfig } from "../shards/task-config.js";
import { cutOf } from "../stages/cut.js";
import { mergeStage } from "../stages/merge.js";
import { readStage } from "../stages/read.js";
import { SharedRead } from "../stages/shared-read.js";

export interface GridTask extends Task {
  readonly kind: "grids";
  readonly config: TaskConfig;
  readonly days: readonly ChannelDay[];
}

/** For each day, its grid in the source. It is null if a step moves the samples, or there are none. */
export function runGridTask({ config, days }: GridTask): Promise<PieceResult<Grid | null>[]> {
  return runPieces(days, async ({ id, day, dataset, build }) => {
    const cut = cutOf(config, config.datasets[dataset]!, build!, daySpan(day));
    if (cut.route.runsUserCode || cut.route.steps.some(({ step }) => step.retimes)) return null;
    const { reads, files } = SharedRead.forTask(config.roots, [[cut]], ["whole"]);
    try {
      await files.readAhead.advanceTo(0);
      const { channels } = mergeStage(cut, readStage(cut, await reads[0]!.read(cut)));
      const own = cut.ids.includes(id) ? id : cut.ids[0];
      return (
        gridOfDay(
          channels.flatMap((channel) => (channel.id === own ? channel.cut(cut.span) : [])),
          day,
        ) ?? null
      );
    } finally {
      await files.readAhead.close();
    }
  });
}
