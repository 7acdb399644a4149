import { idRenamer } from "@seisq/archive";
import { dayOf, overlaps, type Span } from "@seisq/core";
import { hourAt, selectExtents, spanAt, streamAt, WORDS } from "../catalog/extents.js";
import type { FileIndex, Input, Root } from "../catalog/file-index.js";
import { damagedSpansOf, type DamagedSpan } from "./damaged-spans.js";

export const NO_LONGER_WAVEFORMS = "it held waveforms before, and now holds none; restore it, or remove it";

const renamers = new WeakMap<Root, (id: string) => string>();

/** What a root's `rename` makes of an id. */
export function renamed(root: Root, id: string): string {
  if (!root.rename) return id;
  if (!renamers.has(root)) renamers.set(root, idRenamer(root.rename));
  return renamers.get(root)!(id);
}

/** The part of a file that holds some channels within a span. */
export function narrowed<I extends FileIndex>(root: Root, file: I, ids: readonly string[], span: Span): I {
  const isWanted = file.streams.map(([id]) => ids.includes(renamed(root, id)));
  return { ...file, extents: selectExtents(file.extents, isWanted, span) };
}

/** Which files of a source hold which channel on which day. */
export class SourceIndex {
  /** In the order of the source's entries. */
  readonly roots: Root[] = [];
  /** The numbers of the roots that have a file with samples. */
  readonly rootsWithSamples = new Set<number>();
  /** The files that hold no waveforms or end within a record. They may have held more when a shard was made from them. */
  readonly doubtfulFiles: Input[] = [];
  readonly #days = new Map<string, Map<number, Input[]>>();
  readonly #rates = new Map<string, Set<number>>();
  readonly #damage = new Map<string, (DamagedSpan & { readonly key: string })[]>();

  add(root: number, file: FileIndex): void {
    const input = { root, ...file }; // With the spread first, V8 would give each of these a hidden class of its own.
    const ids = file.streams.map(([id]) => renamed(this.roots[root]!, id));
    this.#noteContent(input, ids);
    let [stream, day] = [-1, NaN];
    for (let row = 0; row < file.extents.length; row += WORDS) {
      const ownDay = Math.floor(hourAt(file.extents, row) / 24);
      if (streamAt(file.extents, row) === stream && ownDay === day) continue;
      [stream, day] = [streamAt(file.extents, row), ownDay];
      if (!this.#days.has(ids[stream]!)) this.#days.set(ids[stream]!, new Map());
      const days = this.#days.get(ids[stream]!)!;
      const files = days.get(day);
      if (!files) days.set(day, [input]);
      else if (files.at(-1) !== input) files.push(input);
    }
  }

  #noteContent(file: Input, ids: readonly string[]): void {
    if (file.extents.length > 0) this.rootsWithSamples.add(file.root);
    if (file.extents.length === 0 || file.findings) this.doubtfulFiles.push(file);
    // The rates of an object that was not scanned are guesses, of which the last is the usual one.
    for (let stream = file.access === "listed" ? ids.length - 1 : 0; stream < ids.length; stream++) {
      const id = ids[stream]!;
      this.#rates.set(id, (this.#rates.get(id) ?? new Set<number>()).add(file.streams[stream]![1]));
    }
    for (const span of file.findings ? damagedSpansOf(file) : []) {
      const id = renamed(this.roots[file.root]!, span.id);
      if (!this.#damage.has(id)) this.#damage.set(id, []);
      this.#damage.get(id)!.push({ ...span, key: file.key });
    }
  }

  /** Forgets a file, before it is added again with other content. */
  remove(root: number, key: string, ids: readonly string[]): void {
    for (const id of ids.filter((each) => this.#damage.has(each)))
      this.#damage.set(
        id,
        this.#damage.get(id)!.filter((span) => span.key !== key),
      );
    for (const days of ids.flatMap((id) => this.#days.get(id) ?? [])) {
      for (const [day, files] of days) {
        const kept = files.filter((file) => file.root !== root || file.key !== key);
        if (kept.length === 0) days.delete(day);
        else if (kept.length < files.length) days.set(day, kept);
      }
    }
  }

  ids(): string[] {
    return [...this.#days.keys()].sort();
  }

  /** The days on which a channel has samples, in no order. */
  days(id: string): Iterable<number> {
    return this.#days.get(id)?.keys() ?? [];
  }

  rates(id: string): number[] {
    return [...(this.#rates.get(id) ?? [])];
  }

  /** Describes damage that may have held the samples of some channels within a span. */
  damageWithin(ids: readonly string[], span: Span): string | undefined {
    return ids.flatMap((id) => this.#damage.get(id) ?? []).find((damaged) => overlaps(damaged, span))?.message;
  }

  /** For each hour of a finite span, from the second of a channel's first sample to that of its last. */
  spans(id: string, span: Span): Span[] {
    return this.inputs([id], span).flatMap(({ extents }) =>
      Array.from({ length: extents.length / WORDS }, (_, index) => spanAt(extents, index * WORDS)),
    );
  }

  has(id: string, day: number): boolean {
    return this.#days.get(id)?.has(day) ?? false;
  }

  /** The parts of files that hold some channels within a finite span, in the order of entries and names. */
  inputs(ids: readonly string[], span: Span): Input[] {
    const files = new Set<Input>();
    for (const id of ids) {
      for (let day = dayOf(span.startUs); day <= dayOf(span.endUs - 1); day++)
        for (const file of this.#days.get(id)?.get(day) ?? []) files.add(file);
    }
    return [...files]
      .map((file) => narrowed(this.roots[file.root]!, file, ids, span))
      .filter(({ extents }) => extents.length > 0)
      .sort((a, b) => a.root - b.root || (a.key < b.key ? -1 : 1));
  }

  /** The roots that some inputs lie in, for a task. */
  rootsOf(inputs: readonly Input[]): Record<number, Root> {
    return Object.fromEntries(inputs.map(({ root }) => [root, this.roots[root]!]));
  }
}
