// The files of a source as they were listed. They wait in a spool, in groups that follow the pages of the source index.
import { nameInKey } from "@seisq/archive";
import { digestOf, Spool } from "@seisq/build";
import { compareText, formatDay, getOrAdd, stationOf, yearOfDay } from "@seisq/core";
import type { MatchedPlace, ObjectInfo } from "@seisq/store";
import { identityOf } from "../index/index-lines.js";
import type { Root } from "../scan/file-index.js";
import type { Announced } from "../scan/layouts.js";

/** Files whose names say nothing are spread over 256 pages, by this many hex digits of a hash of the name. */
const HASH_DIGITS = 2;

/** One entry of a source, once it has been listed. */
export interface ListedEntry extends Omit<MatchedPlace, "store"> {
  /** The entry's folder, file, glob or S3 location. */
  readonly location: string;
  readonly root: Root;
  /** Whether all files of the root were listed, so that any other is gone. */
  readonly isWhole: boolean;
  /** Whether a listed key is part of the source. Those within archives and exports are not. Undefined if all are. */
  readonly isInput?: ((key: string) => boolean) | undefined;
  /** Whether the entry has waveform files that the job does not need, and that were therefore not listed. */
  readonly hasOtherWaveforms: () => Promise<boolean>;
  /** The archives and exports within it that were left out so far. */
  readonly writtenFolders?: ReadonlySet<string>;
  /** The links within it that lead to a folder with nothing in it. */
  readonly emptyLinks?: readonly string[];
  /** In a tree with a layout: the files whose names do not follow it, such as logs. */
  readonly misnamedFiles?: readonly string[];
}

/** A listed file. `identity` is its key, size and stamp as an index line begins with them. */
export interface ListedLine {
  readonly entry: number;
  readonly page: string;
  readonly identity: string;
}

/** Files that are looked up in the source index together. */
export interface ListedGroup {
  readonly name: string;
  /** The station and year that the files' names announce, if they do. */
  readonly station?: string | undefined;
  readonly year?: number | undefined;
  /** About how many files it has. */
  readonly weight: number;
}

/** The page of the source index that a file belongs to, and the name of that page's group. */
interface Place {
  readonly page: string;
  readonly group: string;
}

function placeByHash(name: string): Place {
  const page = digestOf(name, HASH_DIGITS);
  return { page, group: page };
}

const CHARACTERS_PER_LINE = 120;
const months = new Map<number, string>();

export class ListedFiles {
  /** In the order of the source's entries. Each is set once its listing has ended. */
  readonly entries: ListedEntry[] = [];
  /** By entry: the key of some file that it has. */
  readonly exampleKeys: string[] = [];
  readonly #spool = new Spool();
  readonly #announcedGroups = new Map<string, Pick<ListedGroup, "station" | "year">>();
  /** A folder's files are listed in order, so most have the place of the one before. */
  #latest: (Place & { readonly id: string; readonly month: string }) | undefined;

  /** `name` is the file's full name. */
  add(entry: number, object: ObjectInfo, name: string, announced: Announced | undefined): void {
    this.exampleKeys[entry] ??= object.key;
    const { page, group } = announced ? this.#placeByStation(announced) : placeByHash(name);
    this.#spool.add(group, `${entry}\t${page}\t${identityOf(object)}`);
  }

  /** A file whose name tells its station and day goes to that station's page for the month, so that a short job reads few pages. */
  #placeByStation({ id, day }: Announced): Place {
    const month = getOrAdd(months, day, () => formatDay(day).slice(0, 7));
    if (this.#latest?.id === id && this.#latest.month === month) return this.#latest;
    const station = stationOf(id);
    const folder = nameInKey(station);
    const group = `${folder}/${month.slice(0, 4)}`;
    this.#announcedGroups.set(group, { station, year: yearOfDay(day) });
    this.#latest = { id, month, page: `${folder}/${month}`, group };
    return this.#latest;
  }

  /** The groups whose names say nothing come first, since they may hold any station. The rest follow by station. */
  groups(): ListedGroup[] {
    return this.#spool
      .names()
      .map((name) => ({
        name,
        ...this.#announcedGroups.get(name),
        weight: Math.ceil(this.#spool.sizeOf(name) / CHARACTERS_PER_LINE),
      }))
      .sort((a, b) => compareText(a.station ?? "", b.station ?? "") || compareText(b.name, a.name));
  }

  /** The files of a group that are part of the source. One that two entries name counts once, under the later entry. */
  filesOf({ name }: ListedGroup): ListedLine[] {
    const byName = new Map<string, ListedLine>();
    for (const line of this.#spool.read(name)) {
      const pageAt = line.indexOf("\t") + 1;
      const identityAt = line.indexOf("\t", pageAt) + 1;
      const file = {
        entry: parseInt(line),
        page: line.slice(pageAt, identityAt - 1),
        identity: line.slice(identityAt),
      };
      const { root, isInput } = this.entries[file.entry]!;
      const keyField = file.identity.slice(0, file.identity.indexOf("\t"));
      if (isInput && !isInput(JSON.parse(keyField) as string)) continue;
      const fullName = this.entries.length === 1 ? keyField : `${root.location}/${JSON.parse(keyField) as string}`;
      if (file.entry >= (byName.get(fullName)?.entry ?? 0)) byName.set(fullName, file);
    }
    return [...byName.values()];
  }

  close(): void {
    this.#spool.close();
  }
}
