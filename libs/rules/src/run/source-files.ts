// The files of a run's source: it has them listed and indexed, and notes what that shows about the source as a whole.
import type { AccessCheck } from "@seisq/build";
import { DAY_US, daysOf, idFilter, idMatcher, isDataLoss, stationMatcher, widened, type Span } from "@seisq/core";
import { allStepsOf, type Job, type JobPath } from "@seisq/job";
import {
  indexSource,
  ListedFiles,
  listRawTree,
  listSource,
  loadMetadata,
  objectOfIdentity,
  renamed,
  storeOf,
  type DoubtfulFile,
  type FileSource,
  type FileSummary,
  type IndexerContext,
  type LoadedMetadata,
  type Need,
  type OwnPart,
  type Root,
  type SourceDescription,
  type SourceIndex,
} from "@seisq/sources";
import { bindSteps, isSensorStep, MAX_MARGIN_US } from "@seisq/steps";
import { nameIn, realLocation, type Store } from "@seisq/store";
import type { Run } from "./run.js";

/** Whether some output has a step that needs all components of a sensor together, such as a rotation. */
export function joinsComponents(outputs: Job["outputs"]): boolean {
  return outputs.some((output) => bindSteps(allStepsOf(output)).some(({ step }) => isSensorStep(step)));
}

/** What a job can need of a source of files within a span. */
function needOf({ channels, outputs }: Job, span: Span): Need {
  const withSiblings = (pattern: string): string => pattern.replace(/^((?:[^.]*\.){3}.*)[^*]$/, "$1?");
  const hasSteps = outputs.some((output) => allStepsOf(output).length > 0);
  return {
    hasId: idMatcher(joinsComponents(outputs) ? channels?.map(withSiblings) : channels),
    hasStation: stationMatcher(channels),
    hasNetwork: idMatcher(channels?.map((pattern) => pattern.split(".")[0]!)),
    span: widened(span, (hasSteps ? MAX_MARGIN_US : 0) + DAY_US),
  };
}

/** Where a mistake in an entry of the source stands in the job file. */
const pathOfEntry = ({ kind }: FileSource, entry: number): JobPath =>
  kind === "archive" ? ["source", "archive"] : ["source", "files", entry];

export class SourceFiles {
  readonly listed = new ListedFiles();
  readonly #run: Run;
  readonly #doubtfulFiles: DoubtfulFile[] = [];
  readonly #isWanted: (id: string) => boolean;

  constructor(run: Run) {
    this.#run = run;
    this.#isWanted = idFilter(run.job);
  }

  get roots(): Root[] {
    return this.listed.entries.map(({ root }) => root);
  }

  /** Lists a source of files. `span` is the time that the job needs of it, without margins. */
  async list(source: FileSource, span: Span): Promise<void> {
    const run = this.#run;
    const { job } = run;
    await listSource(source, this.listed, {
      need: needOf(job, span),
      needsAll: !job.channels && !Number.isFinite(span.startUs) && !Number.isFinite(span.endUs),
      writtenLocations: this.#writtenLocations(),
      prunes: !!run.flags.prune,
      onError: (message) => run.readError(message),
      onVanished: (path) => run.noteVanished(path),
      mistakeIn: (entry, message) => job.mistake(pathOfEntry(source, entry), message),
    });
  }

  /** Lists what a download's raw tree has of some channels within a span and its margins. */
  listRawTree(raw: Store, ids: readonly string[], span: Span): Promise<void> {
    const run = this.#run;
    return listRawTree(raw, ids, daysOf(needOf(run.job, span).span), this.listed, {
      onError: ({ message }) => run.readError(message),
      onVanished: (path) => run.noteVanished(path),
    });
  }

  #writtenLocations(): string[] {
    return this.#run.job.outputs.flatMap((output) => [output.location, ...(output.export ? [output.export.to] : [])]);
  }

  /** The places that a worker must see in order to read these files. */
  accessChecks(): AccessCheck[] {
    return this.listed.entries.flatMap(({ root: { location, anonymous } }, entry) => {
      const key = this.listed.exampleKeys[entry];
      return key === undefined ? [] : { location, anonymous, key };
    });
  }

  /** Says what a new scan has found. */
  #reportScan({ access, findings = [] }: FileSummary): void {
    const { log } = this.#run;
    log.files.scanned++;
    for (const finding of access === "unreadable" || access === "foreign" ? [] : findings)
      log.say(finding.message, isDataLoss(finding) ? "error" : "warning");
  }

  #countFile(root: Root, identity: string, { access, findings, skippedIds, dayRanges }: FileSummary): void {
    const run = this.#run;
    const { files, passedOver } = run.log;
    files.listed++;
    for (const id of skippedIds?.map((each) => renamed(root, each)).filter(this.#isWanted) ?? [])
      passedOver.channels.add(id);
    if (dayRanges.length > 0 && !findings) return;

    const { key } = objectOfIdentity(identity);
    if (run.flags.prune) this.#doubtfulFiles.push({ folder: root.location, key, hasSamples: dayRanges.length > 0 });
    if (access === "foreign") {
      files.passedOver++;
      passedOver.files.push(nameIn(storeOf(root), key));
      for (const { message } of findings ?? []) run.log.say(message);
    } else if (access === "unreadable") run.readError(findings![0]!.message);
    else if (findings) {
      files.damaged++;
      run.sourceInDoubt ||= findings.some(isDataLoss);
    }
  }

  #countLeftOut(): void {
    const { files, passedOver } = this.#run.log;
    const own = this.#writtenLocations().map(realLocation);
    for (const { misnamedFiles = [], writtenFolders = [] } of this.listed.entries) {
      for (const name of misnamedFiles) passedOver.files.push(name);
      files.listed += misnamedFiles.length;
      files.passedOver += misnamedFiles.length;
      for (const folder of writtenFolders) if (!own.includes(realLocation(folder))) passedOver.folders.add(folder);
    }
  }

  /** Adds what the listed files hold to an index. With `isPreview`, the same files will be listed and counted again later. */
  async index(
    index: SourceIndex,
    {
      isPreview,
      ...context
    }: Pick<IndexerContext, "meter" | "onStation" | "readFirst"> & { readonly isPreview?: boolean },
  ): Promise<void> {
    const run = this.#run;
    await indexSource(this.listed, index, {
      ...context,
      dispatcher: run.dispatcher,
      store: run.cacheStore,
      isDry: run.isDry,
      onFile: (root, identity, summary, wasScanned) => {
        if (wasScanned) this.#reportScan(summary);
        if (!isPreview) this.#countFile(root, identity, summary);
      },
      onError: (message) => run.readError(message),
      onVanished: (name) => run.noteVanished(name),
    });
    if (isPreview) return;
    this.#countLeftOut();
    if (run.flags.prune && !run.prunes)
      run.log.say("nothing is pruned, because a part of the source or its metadata is damaged or could not be read");
  }

  /**
   * The source as planners must know it. `centres` are those of a download, and `otherParts` what else the job reads.
   * A run that prunes must have indexed all files first.
   */
  async describe(
    index: SourceIndex,
    centres?: string,
    otherParts: readonly OwnPart[] = [],
  ): Promise<SourceDescription> {
    const { prunes, job } = this.#run;
    const parts: OwnPart[] = [];
    for (const [number, { location, root, glob, onlyKey, hasOtherWaveforms }] of this.listed.entries.entries()) {
      const isEmpty = prunes && !index.rootsWithSamples.has(number) && !(await hasOtherWaveforms());
      parts.push({ location, centres, isEmpty, files: { folder: root.location, glob, onlyKey } });
    }
    return {
      parts: [...parts, ...otherParts],
      jobFile: job.file,
      prunes,
      emptyLinks: this.listed.entries.flatMap(({ emptyLinks = [] }) => emptyLinks),
      doubtfulFiles: prunes ? this.#doubtfulFiles : [],
    };
  }

  close(): void {
    this.listed.close();
  }
}

/** Reads a job's metadata files. Undefined if it names none. */
export async function loadJobMetadata({ metadata, mistake }: Job): Promise<LoadedMetadata | undefined> {
  if (metadata.length === 0) return undefined;
  return loadMetadata(metadata, (entry, message) => mistake(["metadata", entry], message));
}
