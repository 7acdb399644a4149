import { table } from "@seisq/core";
import { EARTH_MODELS, travelTimes } from "@seisq/quake";
import type { Command } from "commander";
import { listOf, numberIn, type CommonFlags } from "../common/options.js";
import { inform, print, printJson } from "../common/output.js";

interface Flags extends CommonFlags {
  readonly depth: number;
  readonly distance: number;
  readonly model: string;
  readonly phases?: string[];
}

const HEADING = ["Phase", "Time (s)", "Ray parameter (s/°)", "Take-off (°)", "Incidence (°)"];

function run({ depth, distance, model, phases, json }: Flags): void {
  const arrivals = travelTimes({ model, depthKm: depth, distanceDeg: distance, phases });
  if (depth < 0) inform("The source is above sea level, and is taken to be at depth 0.");
  if (json) return printJson({ arrivals });
  if (!arrivals.length) return inform(`None of these phases arrives at ${distance}° from a depth of ${depth} km.`);
  const rows = arrivals.map(({ phase, time, rayParam, takeoff, incidence }) => [
    phase,
    ...[time.toFixed(3), rayParam.toFixed(4), takeoff.toFixed(2), incidence.toFixed(2)].map((cell, column) =>
      cell.padStart(HEADING[column + 1]!.length),
    ),
  ]);
  print(table([HEADING, ...rows]));
}

export function define(command: Command): void {
  command
    .description("compute the travel times of seismic phases")
    .requiredOption("--depth <km>", "the source's depth", numberIn(-10, 2891))
    .requiredOption("--distance <degrees>", "the distance to the receiver", numberIn(0, 360))
    .option("--model <name>", EARTH_MODELS.join(" or "), "iasp91")
    .option(
      "--phases <names>",
      'phase names such as "P,pP,PKIKP", or a set: ttp, tts, ttbasic (the default), ttall',
      listOf,
    )
    .action(run);
}
