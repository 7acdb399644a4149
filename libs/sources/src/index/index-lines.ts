// A file's index as one line of text, which is how the source index stores it and how a partition's inputs reach a planner.
// Its fields are separated by tabs: the key as JSON, the size, the stamp, what kind of content it has as JSON, the days
// that have samples, and the extents.
import type { ObjectInfo } from "@seisq/store";
import { extentsAsText, extentsOfText } from "../scan/extents-text.js";
import { forEachStreamDay, type Extents, type Stream } from "../scan/extents.js";
import type { Access, FileIndex, Input } from "../scan/file-index.js";

type Content = [access: Access, streams: readonly Stream[], remarks?: Pick<FileIndex, "findings" | "skippedIds">];

/** What a line says of a file without its extents being decoded. */
export interface FileSummary extends Pick<FileIndex, "access" | "streams" | "findings" | "skippedIds"> {
  /** The days that have samples, as pairs of a first day and the day after a last one. */
  readonly dayRanges: readonly number[];
}

/** The first three fields. A file is unchanged if its line begins with these. */
export const identityOf = ({ key, size, stamp }: ObjectInfo): string => `${JSON.stringify(key)}\t${size}\t${stamp}\t`;

/** Reads the fields of a line one after another. */
class Fields {
  readonly #line: string;
  #at = 0;

  constructor(line: string) {
    this.#line = line;
  }

  skip(count: number): this {
    for (let left = count; left > 0; left--) this.#at = this.#line.indexOf("\t", this.#at) + 1;
    return this;
  }

  next(): string {
    const tab = this.#line.indexOf("\t", this.#at);
    const field = this.#line.slice(this.#at, tab < 0 ? undefined : tab);
    this.#at = tab + 1;
    return field;
  }

  nextKey(): string {
    const json = this.next();
    return json.includes("\\") ? (JSON.parse(json) as string) : json.slice(1, -1);
  }

  nextContent(): Content {
    const json = this.next();
    if (json !== latestContent.json) latestContent = { json, content: JSON.parse(json) as Content };
    return latestContent.content;
  }
}

/** The consecutive files of a channel nearly always have the same kind of content, which is then parsed once. */
let latestContent: { json: string; content: Content } = { json: "", content: ["foreign", []] };

export function objectOfIdentity(identity: string): ObjectInfo {
  const fields = new Fields(identity);
  return { key: fields.nextKey(), size: Number(fields.next()), stamp: fields.next() };
}

function dayRangesOf(extents: Extents): number[] {
  const days = new Set<number>();
  forEachStreamDay(extents, (_stream, day) => days.add(day));
  const ranges: number[] = [];
  for (const day of [...days].sort((a, b) => a - b)) {
    if (ranges.at(-1) === day) ranges[ranges.length - 1] = day + 1;
    else ranges.push(day, day + 1);
  }
  return ranges;
}

export function lineOfFile(file: FileIndex): string {
  const { access, streams, extents, findings, skippedIds } = file;
  const content: Content = findings || skippedIds ? [access, streams, { findings, skippedIds }] : [access, streams];
  return `${identityOf(file)}${JSON.stringify(content)}\t${dayRangesOf(extents).join()}\t${extentsAsText(extents)}`;
}

function summaryOf(fields: Fields): FileSummary {
  const [access, streams, remarks] = fields.nextContent();
  const days = fields.next();
  const dayRanges = days === "" ? [] : days.split(",").map(Number);
  return { access, streams, dayRanges, findings: remarks?.findings, skippedIds: remarks?.skippedIds };
}

export const summaryOfLine = (line: string): FileSummary => summaryOf(new Fields(line).skip(3));

/** A line of a partition is the line of a file, with the number of the file's entry as a field before it. */
export const inputLine = (root: number, line: string): string => `${root}\t${line}`;

export const summaryOfInputLine = (line: string): FileSummary => summaryOf(new Fields(line).skip(4));

export function inputOfLine(line: string): Input {
  const fields = new Fields(line);
  const root = Number(fields.next());
  const key = fields.nextKey();
  const size = Number(fields.next());
  const stamp = fields.next();
  const [access, streams, remarks] = fields.nextContent();
  return {
    root,
    key,
    size,
    stamp,
    access,
    streams,
    extents: extentsOfText(fields.skip(1).next()),
    findings: remarks?.findings,
  };
}
