// Several jobs may write one archive. A shard belongs to the source that it was made from: only a job that reads that
// source may call it vanished or prune it, and only on good evidence that the source is whole.
import type { Archive, Provenance } from "@seisq/archive";
import { currentOf, type Claim, type SourceName, type SourcePart, type StoredShard } from "@seisq/build";
import { getOrAdd, groupBy, isStoreFault, messageOf } from "@seisq/core";
import {
  globMatcher,
  isS3,
  isWithin,
  nameIn,
  openStore,
  realLocation,
  relativeLocation,
  resolveLocation,
} from "@seisq/store";
import { basename, dirname } from "node:path";
import { NO_LONGER_WAVEFORMS } from "./indexer.js";
import type { Input } from "./scan/file-index.js";

/** A place that the job reads. Its location is absolute. */
export interface OwnPart extends SourcePart {
  /** It holds nothing at all, as when its disk is not mounted. */
  readonly isEmpty: boolean;
  /** Of an entry of the source: the folder that its keys are relative to, and which of them it stands for. */
  readonly files?: { readonly folder: string; readonly glob?: string; readonly onlyKey?: string };
}

/** A file that holds no waveforms or ends within a record. It may have held more when a shard was made from it. */
export interface DoubtfulFile {
  readonly folder: string;
  readonly key: string;
  readonly hasSamples: boolean;
}

/** All that must be known of a job's source to tell which shards are its own. It is JSON, so workers can plan with it. */
export interface SourceDescription {
  /** It begins with the source's entries, in their order. */
  readonly parts: readonly OwnPart[];
  readonly jobFile?: string | undefined;
  /** --prune was given, and all of the source and its metadata could be read. */
  readonly prunes: boolean;
  /** The links that lead to a folder with nothing in it. */
  readonly emptyLinks: readonly string[];
  readonly doubtfulFiles: readonly DoubtfulFile[];
}

/** A claim before the shard's new source is added to it. */
type Permission = Omit<Claim, "source">;

/** What the job's source has of the shard that is claimed. */
export interface Evidence {
  readonly hasSamples: boolean;
  /** It has the shard's channel on some day. */
  readonly hasChannel: boolean;
}

const NOT_MOUNTED = "as when a disk is not mounted";

const describePart = ({ location, centres }: SourcePart): string =>
  location !== undefined && centres !== undefined ? `${location} (from ${centres})` : (location ?? centres!);

/** A job's own source in words. */
export const describeParts = (parts: readonly SourcePart[]): string =>
  parts
    .map(({ location, centres }) => describePart({ location: location && realLocation(location), centres }))
    .join(", ");

const texts = new WeakMap<SourceName, string>();

function textOf(name: SourceName): string {
  if (!texts.has(name)) {
    const parts = name.parts.map(({ location, centres, isCatalogue }) => [location, centres, isCatalogue]);
    texts.set(name, JSON.stringify([name.job, parts]));
  }
  return texts.get(name)!;
}

/** A file stores its inputs' names as UTF-8, which changes those that are not. */
const asStored = (name: string): string => Buffer.from(name).toString();

export class Ownership {
  /** The job's own source, in words. */
  readonly description: string;
  readonly #archive: Archive;
  readonly #source: SourceDescription;
  readonly #home: string;
  readonly #parts: readonly OwnPart[];
  readonly #names: readonly SourcePart[];
  readonly #job: string | undefined;
  /** By the last part of their keys. */
  readonly #doubtful: ReadonlyMap<string, DoubtfulFile[]>;
  readonly #sourceNames = new Map<string, SourceName>();
  readonly #globs = new Map<string, (key: string) => boolean>();

  constructor(archive: Archive, source: SourceDescription) {
    const { parts, jobFile, doubtfulFiles } = source;
    this.#archive = archive;
    this.#source = source;
    this.#home = realLocation(archive.store.location);
    this.#parts = parts.map((part) => ({ ...part, location: part.location && realLocation(part.location) }));
    this.#names = parts.map(({ location, centres, isCatalogue }) => ({
      location: location && relativeLocation(location, this.#home),
      centres,
      isCatalogue,
    }));
    this.#job = jobFile && relativeLocation(jobFile, this.#home);
    this.description = describeParts(parts);
    this.#doubtful = groupBy(doubtfulFiles, ({ key }) => basename(asStored(key)));
  }

  /** The name of the source of a shard that is made from these inputs. Without any, it names the whole source. */
  nameOf(inputs: readonly Pick<Input, "root">[] = []): SourceName {
    const entries = inputs.length === 1 ? [inputs[0]!.root] : [...new Set(inputs.map(({ root }) => root))].sort();
    const key = entries.join();
    if (!this.#sourceNames.has(key)) {
      const parts = this.#names.filter(
        ({ isCatalogue }, entry) => isCatalogue || entries.length === 0 || entries.includes(entry),
      );
      this.#sourceNames.set(key, { job: this.#job, parts });
    }
    return this.#sourceNames.get(key)!;
  }

  /** The source that an unchanged shard of this job has now, if its files have moved to another one since its row. */
  newNameOf(shard: StoredShard, inputs: readonly Pick<Input, "root">[]): SourceName | undefined {
    const recorded = shard.rows.find(({ source }) => source)?.source;
    if (!recorded || recorded.job !== this.#job) return undefined;
    const name = this.nameOf(inputs);
    return textOf(name) === textOf(recorded) ? undefined : name;
  }

  #resolved(part: SourcePart): SourcePart {
    const isRelative = part.location !== undefined && !isS3(this.#home);
    return isRelative ? { ...part, location: resolveLocation(part.location!, this.#home) } : part;
  }

  /** Jobs that share a raw tree make the same shards of the files in it, whichever centres they ask. */
  #ownPartAround(given: SourcePart, { hasSamples }: Evidence): OwnPart | undefined {
    const { location, centres, isCatalogue } = this.#resolved(given);
    return this.#parts.find((own) => {
      if (!own.isCatalogue !== !isCatalogue || (own.centres !== centres && !(hasSamples && location))) return false;
      return location === undefined || own.location === undefined
        ? location === own.location
        : isWithin(location, own.location);
    });
  }

  #ownPartWith(file: string): OwnPart | undefined {
    return this.#parts.find(({ files }) => {
      if (!files || !isWithin(file, files.folder)) return false;
      const { folder, glob, onlyKey } = files;
      const key = file.slice(folder.length + 1);
      if (onlyKey !== undefined) return key === asStored(onlyKey);
      return glob === undefined || getOrAdd(this.#globs, glob, () => globMatcher(glob))(key);
    });
  }

  /** An input that is no part of this job's source, and that is still there or has files beside it. */
  async #inputElsewhere({ inputs }: Provenance): Promise<string | undefined> {
    for (const input of inputs.filter((file) => !this.#ownPartWith(file))) {
      const folder = openStore(dirname(input));
      const isThere = async (): Promise<boolean> =>
        !!(await folder.head(basename(input))) ||
        (await folder.keys("", { depth: 1 })).some((key) => !this.#ownPartWith(nameIn(folder, key)));
      // One that cannot be looked at may well be there.
      if (await isThere().catch(() => true)) return input;
    }
    return undefined;
  }

  #doubtfulInput({ inputs }: Provenance): string | undefined {
    for (const input of inputs) {
      const link = this.#source.emptyLinks.find((folder) => isWithin(input, folder));
      if (link) return `${link} leads to an empty folder, ${NOT_MOUNTED}`;
      const file = this.#doubtful.get(basename(input))?.find(({ key }) => input.endsWith(`/${asStored(key)}`));
      if (!file) continue;
      const why = file.hasSamples ? "it ends within a record, so it may be only half copied" : NO_LONGER_WAVEFORMS;
      return `${file.folder}/${file.key}: ${why}`;
    }
    return undefined;
  }

  async #ownPermission(
    parts: readonly OwnPart[],
    provenance: () => Promise<Provenance | undefined>,
  ): Promise<Permission> {
    if (!this.#source.prunes) return { mayPrune: false };
    const empty = parts.find(({ isEmpty }) => isEmpty);
    const made = !empty && this.#doubtful.size + this.#source.emptyLinks.length > 0 ? await provenance() : undefined;
    const why = empty
      ? `${describePart(empty)} holds no ${empty.isCatalogue ? "catalogue" : "waveforms"} at all, ${NOT_MOUNTED}`
      : made && this.#doubtfulInput(made);
    return why ? { mayPrune: false, obstacle: `--prune is refused, because ${why}` } : { mayPrune: true };
  }

  /** What this job may do with a shard, which `inputs` give now. If its file cannot be read, nothing of it is pruned. */
  async claimOn(shard: StoredShard, evidence: Evidence, inputs?: readonly Input[]): Promise<Claim> {
    const source = this.nameOf(inputs);
    const isNew = shard.files.length + shard.rows.length === 0;
    if (isNew && !this.#source.prunes) return { source, mayPrune: false };
    try {
      return { source, ...(await this.#permissionFor(shard, evidence)) };
    } catch (error) {
      if (!isStoreFault(error)) throw error;
      return { source, mayPrune: false, obstacle: messageOf(error) };
    }
  }

  async #permissionFor(shard: StoredShard, evidence: Evidence): Promise<Permission> {
    const file = currentOf(shard.files);
    let reading: Promise<Provenance | undefined> | undefined;
    const provenance = (): Promise<Provenance | undefined> =>
      (reading ??= file ? this.#archive.provenance(file.key) : Promise.resolve(undefined));
    const recorded = shard.rows.find(({ source }) => source)?.source ?? (await provenance())?.source;
    const parts = recorded?.parts.map((part) => this.#ownPartAround(part, evidence));
    if (parts?.every((part) => part !== undefined)) return this.#ownPermission(parts, provenance);

    // The source has another name. It may be another job's, or this job's before it was moved or edited.
    const other = recorded && {
      mayPrune: false,
      otherSource: recorded.parts.map((part) => describePart(this.#resolved(part))).join(", "),
    };
    const areNamed = recorded?.job !== undefined && this.#job !== undefined;
    if (other && (areNamed ? recorded.job !== this.#job : !evidence.hasChannel)) return other;
    const made = await provenance();
    if (!recorded && !made && !evidence.hasChannel && shard.rows.length > 0)
      return { mayPrune: false, otherSource: "an unknown source" };
    const elsewhere = made && (await this.#inputElsewhere(made));
    if (elsewhere) return other ?? { mayPrune: false, otherSource: dirname(elsewhere) };
    const used = made?.inputs.map((input) => this.#ownPartWith(input));
    const isKnown = used?.length && used.every((part) => part !== undefined);
    return this.#ownPermission(
      isKnown ? [...used, ...this.#parts.filter(({ isCatalogue }) => isCatalogue)] : this.#parts,
      provenance,
    );
  }
}
