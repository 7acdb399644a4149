import type { ProgressMeter } from "@seisq/build";
import type { Span } from "@seisq/core";
import { describeParts, type Inventory, type OwnPart } from "@seisq/sources";
import { Downloads } from "../download/downloads.js";
import type { Run } from "../run/run.js";
import type { ShardInputs } from "../run/shard-rule.js";
import { loadJobMetadata, type SourceFiles } from "../run/source-files.js";

/** What one pass of a run works from. */
export interface RunInputs extends ShardInputs {
  /** With an `fdsn` source, they are listed only once the downloads have ended. */
  readonly files: SourceFiles;
  readonly downloads: Downloads | undefined;
  readonly scanMeter: ProgressMeter;
}

async function loadInventory(run: Run): Promise<Inventory | undefined> {
  const loaded = await loadJobMetadata(run.job);
  if (!loaded) return undefined;
  run.metadataInDoubt = loaded.errors.length > 0;
  for (const message of loaded.errors) run.log.say(message, "error");
  for (const message of loaded.warnings) run.log.say(message);
  return loaded.inventory;
}

/**
 * Reads a job's metadata, and lists its source or asks its centres for their channels. `span` is the time that the job
 * needs, without margins. `otherParts` are what else it reads. The caller must close `files`.
 */
export async function readRunInputs(
  run: Run,
  files: SourceFiles,
  span: Span,
  otherParts: readonly OwnPart[],
): Promise<RunInputs> {
  const { source, events } = run.job;
  const metadata = await loadInventory(run);
  let downloads: Downloads | undefined;
  if (source.kind === "fdsn") downloads = await Downloads.open(run, source, span, metadata);
  else await files.list(source, span);

  const ownParts = downloads
    ? [{ location: downloads.raw.location, centres: downloads.centres }]
    : files.listed.entries;
  let description: string | undefined;
  return {
    files,
    downloads,
    roots: downloads ? [{ location: downloads.raw.location }] : files.roots,
    inventory: metadata ?? downloads?.inventory,
    sourceDescription: () => (description ??= describeParts([...ownParts, ...otherParts])),
    scanMeter: run.log.meter("scanning", "files"),
    meter: run.log.meter("processing", events ? "events" : "shards"),
  };
}

/** What a job makes: its days, or its events. */
export interface Shards {
  /** The time that they need of the source, without margins. */
  readonly span: Span;
  /** What the job reads besides the source, which is an event job's catalogue. */
  readonly otherParts: readonly OwnPart[];
  /** Plans them and, unless the run is dry, builds those that are stale. */
  build(inputs: RunInputs): Promise<void>;
}
