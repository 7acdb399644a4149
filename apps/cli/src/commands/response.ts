import { epochDigest, listInputs } from "@seisq/archive";
import {
  epochOfChannel,
  evaluateResponse,
  formatTime,
  hasCode,
  idMatcher,
  inputUnitsOf,
  messageOf,
  NO_ID,
  SeisqError,
  settledResponse,
  table,
  warningsOfEpoch,
  type ChannelEpoch,
} from "@seisq/core";
import { readContents } from "@seisq/formats";
import { mustGet } from "@seisq/store";
import { InvalidArgumentError, type Command } from "commander";
import { listOf, timeOf, type CommonFlags } from "../common/options.js";
import { print, printJson, warn } from "../common/output.js";

interface Flags extends CommonFlags {
  readonly channel?: string;
  readonly time?: number;
  readonly freqs: number[];
  readonly format?: string;
}

const LISTED_EPOCHS = 30;

function frequenciesOf(text: string, earlier: readonly number[] = []): number[] {
  const frequencies = listOf(text).map(Number);
  if (frequencies.length > 0 && frequencies.every((hz) => hz >= 0 && hz < Infinity))
    return [...earlier, ...frequencies];
  throw new InvalidArgumentError("It must be frequencies in Hz with commas between, as in 0.01,0.1,1.");
}

function epochText({ id, startUs, endUs }: ChannelEpoch): string {
  const from = startUs === undefined ? "" : ` from ${formatTime(startUs)}`;
  return `${id}${from}${endUs === undefined ? "" : ` to ${formatTime(endUs)}`}`;
}

function formatEpochList(epochs: readonly ChannelEpoch[]): string {
  const more = epochs.length > LISTED_EPOCHS ? [`and ${epochs.length - LISTED_EPOCHS} more`] : [];
  return [...epochs.slice(0, LISTED_EPOCHS).map(epochText), ...more].map((line) => `\n  ${line}`).join("");
}

async function epochsIn(name: string, format: string | undefined): Promise<ChannelEpoch[]> {
  const epochs: ChannelEpoch[][] = [];
  const files = await listInputs([name], (error) => {
    throw error;
  });
  for (const { store, key, name: file, isNamed } of files) {
    try {
      const found = await readContents((await mustGet(store, key)).bytes, { file, format, want: "metadata" });
      for (const { message } of found.findings) warn(message);
      epochs.push(found.epochs.length > 0 ? found.epochs : found.channels.map(epochOfChannel));
    } catch (error) {
      if (isNamed || !hasCode(error, "unknown-format")) throw error;
    }
  }
  return epochs.flat();
}

/** Finds the epoch that the flags select. Several matches are accepted only if they have the same id and response. */
function chooseEpoch(all: readonly ChannelEpoch[], file: string, { channel, time }: Flags): ChannelEpoch {
  const noMetadataError = (message: string, epochs: readonly ChannelEpoch[]): SeisqError =>
    new SeisqError("no-metadata", `${file} ${message}${formatEpochList(epochs)}`);
  if (all.length === 0) throw noMetadataError("holds no station metadata", []);
  const matches = idMatcher(channel === undefined ? [] : [channel]);
  const hasNoIds = all.every(({ id }) => id === NO_ID);
  const named = hasNoIds ? all : all.filter(({ id }) => matches(id));
  if (named.length === 0) throw noMetadataError(`has no channel ${channel}. It has:`, all);
  const covering = named.filter(
    ({ startUs = -Infinity, endUs = Infinity }) => time === undefined || (startUs <= time && time < endUs),
  );
  if (covering.length === 0) throw noMetadataError(`has no such epoch at ${formatTime(time!)}. It has:`, named);
  if (new Set(covering.map(({ id, response }) => epochDigest({ id, response }))).size === 1) return covering[0]!;
  if (new Set(covering.map(({ id }) => id)).size > 1)
    throw noMetadataError("has several such channels; choose one with --channel:", covering);
  if (time === undefined)
    throw noMetadataError("has several epochs of this channel; choose one with --time:", covering);
  throw noMetadataError(`has epochs that disagree at ${formatTime(time)}:`, covering);
}

function pointsOf(epoch: ChannelEpoch, frequencies: readonly number[]): number[][] {
  try {
    if (!epoch.response) throw new Error("no response is stated");
    const { re, im } = evaluateResponse(epoch.response, frequencies);
    return frequencies.map((hz, index) => [hz, Math.hypot(re[index]!, im[index]!), Math.atan2(im[index]!, re[index]!)]);
  } catch (cause) {
    throw new SeisqError("no-metadata", `${epochText(epoch)}: ${messageOf(cause)}`, { cause });
  }
}

async function printResponse(file: string, flags: Flags): Promise<void> {
  const epoch = chooseEpoch(await epochsIn(file, flags.format), file, flags);
  const points = pointsOf(epoch, flags.freqs);
  for (const { message } of warningsOfEpoch(epoch)) warn(message);
  if (flags.json) return printJson(points);
  const units = inputUnitsOf(epoch.response && settledResponse(epoch.response));
  const rows = points.map(([hz, amplitude, phase]) => [String(hz), amplitude!.toExponential(6), phase!.toFixed(6)]);
  print(epochText(epoch));
  print(table([["Hz", units ? `amplitude (per ${units})` : "amplitude", "phase (rad)"], ...rows]));
}

export function define(command: Command): void {
  command
    .description("evaluate a channel's full instrument response")
    .argument("<file>", "station metadata in any format, or a folder of such files")
    .option("--channel <id>", "NET.STA.LOC.CHA; required if the file has several channels")
    .option("--time <time>", "a time within the epoch; required if the channel has several epochs", timeOf)
    .requiredOption("--freqs <a,b,…>", "frequencies in Hz", frequenciesOf)
    .option("--format <name>", "the file's format (default: detected from the content)")
    .action(printResponse);
}
