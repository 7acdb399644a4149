// Several jobs may write one archive. A shard belongs to the source that it was made from: only a job that reads that
// source may call it vanished or prune it, and only on good evidence that the source is whole.
import { canonicalJson, currentOf, type Provenance, type SourceName, type SourcePart } from "@seisq/archive";
import { messageOf } from "@seisq/core";
import { isS3, isWithin, nameIn, openStore, realLocation, relativeLocation, resolveLocation } from "@seisq/store";
import { basename, dirname } from "node:path";
import { storeOf, type Input } from "../catalog/file-index.js";
import { isStoreFault } from "../faults.js";
import { rowsOf, type Held } from "../plan/held.js";
import type { Run } from "../run/run.js";
import type { Listing } from "./list.js";
import { NO_LONGER_WAVEFORMS, type SourceIndex } from "./source-index.js";

/** What a job may do with a shard that the archive has. */
export interface Claim {
  /** In words, the source that the shard was made from, if that is not this job's. */
  readonly otherSource?: string;
  /** Its samples may be given up where the source no longer has them. */
  readonly mayPrune: boolean;
  /** Why they may not, although --prune was given. */
  readonly obstacle?: string;
}

/** A place that the job reads. Its location is absolute. */
export interface OwnPart extends SourcePart {
  /** It holds nothing at all, as when its disk is not mounted. */
  readonly isEmpty: boolean;
  readonly listing?: Listing;
}

/** What the job's source has of the shard that is claimed. */
export interface Evidence {
  readonly hasSamples: boolean;
  /** It has the shard's channel on some day. */
  readonly hasChannel: boolean;
}

const NOT_MOUNTED = "as when a disk is not mounted";

const describePart = ({ location, centres }: SourcePart): string =>
  location !== undefined && centres !== undefined ? `${location} (from ${centres})` : (location ?? centres!);

const texts = new WeakMap<SourceName, string>();

function textOf(name: SourceName): string {
  if (!texts.has(name)) texts.set(name, canonicalJson(name));
  return texts.get(name)!;
}

/** A file stores its inputs' names as UTF-8, which changes those that are not. */
const asStored = (name: string): string => Buffer.from(name).toString();

export class Ownership {
  /** The job's own source, in words. */
  readonly description: string;
  readonly #run: Run;
  readonly #home: string;
  readonly #parts: readonly OwnPart[];
  readonly #names: readonly SourcePart[];
  readonly #job: string | undefined;
  /** By the last part of their keys. */
  readonly #doubtful = new Map<string, Input[]>();
  readonly #emptyLinks: readonly string[];
  readonly #source: SourceIndex;
  readonly #sourceNames = new Map<string, SourceName>();
  readonly #listedKeys = new Map<Listing, Set<string>>();

  /** `parts` begins with the source's entries, in their order. */
  constructor(run: Run, source: SourceIndex, parts: readonly OwnPart[]) {
    this.#run = run;
    this.#source = source;
    this.#home = realLocation(run.archive.store.location);
    this.#parts = parts.map((part) => ({ ...part, location: part.location && realLocation(part.location) }));
    this.#names = parts.map(({ location, centres, isCatalogue }) => ({
      location: location && relativeLocation(location, this.#home),
      centres,
      isCatalogue,
    }));
    this.#job = run.job.file && relativeLocation(run.job.file, this.#home);
    this.#emptyLinks = parts.flatMap(({ listing }) => listing?.emptyLinks ?? []);
    this.description = this.#parts.map(describePart).join(", ");
    for (const file of run.prunes ? source.doubtfulFiles : []) {
      const name = basename(asStored(file.key));
      if (!this.#doubtful.get(name)?.push(file)) this.#doubtful.set(name, [file]);
    }
  }

  /** The name of the source of a shard that is made from these inputs. Without any, it names the whole source. */
  nameOf(inputs: readonly Pick<Input, "root">[] = []): SourceName {
    const entries = new Set(inputs.map(({ root }) => root));
    const key = [...entries].sort().join();
    if (!this.#sourceNames.has(key)) {
      const parts = this.#names.filter(
        ({ isCatalogue }, entry) => isCatalogue || entries.size === 0 || entries.has(entry),
      );
      this.#sourceNames.set(key, { job: this.#job, parts });
    }
    return this.#sourceNames.get(key)!;
  }

  /** The source that an unchanged shard of this job has now, if its files have moved to another one since its row. */
  newNameOf(held: Held, inputs: readonly Pick<Input, "root">[]): SourceName | undefined {
    const recorded = rowsOf(held).find(({ source }) => source)?.source;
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
    return this.#parts.find(({ listing }) => {
      if (!listing || !isWithin(file, listing.root.location)) return false;
      if (listing.location === listing.root.location) return true;
      // A glob or a single file is only a part of its folder.
      if (!this.#listedKeys.has(listing))
        this.#listedKeys.set(listing, new Set(listing.objects.map(({ key }) => asStored(key))));
      return this.#listedKeys.get(listing)!.has(file.slice(listing.root.location.length + 1));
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
      const link = this.#emptyLinks.find((folder) => isWithin(input, folder));
      if (link) return `${link} leads to an empty folder, ${NOT_MOUNTED}`;
      const file = this.#doubtful.get(basename(input))?.find(({ key }) => input.endsWith(`/${asStored(key)}`));
      if (!file) continue;
      const why =
        file.extents.length === 0 ? NO_LONGER_WAVEFORMS : "it ends within a record, so it may be only half copied";
      return `${nameIn(storeOf(this.#source.roots[file.root]!), file.key)}: ${why}`;
    }
    return undefined;
  }

  async #ownClaim(parts: readonly OwnPart[], provenance: () => Promise<Provenance | undefined>): Promise<Claim> {
    if (!this.#run.prunes) return { mayPrune: false };
    const empty = parts.find(({ isEmpty }) => isEmpty);
    const made = !empty && this.#doubtful.size + this.#emptyLinks.length > 0 ? await provenance() : undefined;
    const why = empty
      ? `${describePart(empty)} holds no ${empty.isCatalogue ? "catalogue" : "waveforms"} at all, ${NOT_MOUNTED}`
      : made && this.#doubtfulInput(made);
    return why ? { mayPrune: false, obstacle: `--prune is refused, because ${why}` } : { mayPrune: true };
  }

  /** If the shard's file cannot be read just now, nothing of it is pruned. */
  claimOn(held: Held, evidence: Evidence): Promise<Claim> {
    return this.#claimOn(held, evidence).catch((error: unknown) => {
      if (!isStoreFault(error)) throw error;
      return { mayPrune: false, obstacle: messageOf(error) };
    });
  }

  async #claimOn(held: Held, evidence: Evidence): Promise<Claim> {
    const file = currentOf(held.files);
    let reading: Promise<Provenance | undefined> | undefined;
    const provenance = (): Promise<Provenance | undefined> =>
      (reading ??= file ? this.#run.archive.provenance(file.key) : Promise.resolve(undefined));
    const recorded = rowsOf(held).find(({ source }) => source)?.source ?? (await provenance())?.source;
    const parts = recorded?.parts.map((part) => this.#ownPartAround(part, evidence));
    if (parts?.every((part) => part !== undefined)) return this.#ownClaim(parts, provenance);

    // The source has another name. It may be another job's, or this job's before it was moved or edited.
    const other = recorded && {
      mayPrune: false,
      otherSource: recorded.parts.map((part) => describePart(this.#resolved(part))).join(", "),
    };
    const areNamed = recorded?.job !== undefined && this.#job !== undefined;
    if (other && (areNamed ? recorded.job !== this.#job : !evidence.hasChannel)) return other;
    const made = await provenance();
    if (!recorded && !made && !evidence.hasChannel && rowsOf(held).length > 0)
      return { mayPrune: false, otherSource: "an unknown source" };
    const elsewhere = made && (await this.#inputElsewhere(made));
    if (elsewhere) return other ?? { mayPrune: false, otherSource: dirname(elsewhere) };
    const used = made?.inputs.map((input) => this.#ownPartWith(input));
    const isKnown = used?.length && used.every((part) => part !== undefined);
    return this.#ownClaim(
      isKnown ? [...used, ...this.#parts.filter(({ isCatalogue }) => isCatalogue)] : this.#parts,
      provenance,
    );
  }
}
