import { dayOf, getOrAdd, overlaps, type Span } from "@seisq/core";
import { forEachStreamDay, spanAt, WORDS } from "../scan/extents.js";
import { compareInputs, narrowed, renamed, type Input, type Root } from "../scan/file-index.js";
import { damagedSpansOf, type DamagedSpan } from "./damaged-spans.js";
import { inputOfLine } from "./index-lines.js";

/** Which files of one partition hold which channel on which day. */
export class InputIndex {
  /** In the order of the source's entries. */
  readonly roots: readonly Root[];
  readonly #days = new Map<string, Map<number, Input[]>>();
  readonly #damage = new Map<string, DamagedSpan[]>();

  /** `lines` are those of a partition, as {@link SourceIndex} gives them. */
  constructor(roots: readonly Root[], lines: Iterable<string>) {
    this.roots = roots;
    for (const line of lines) this.#add(inputOfLine(line));
  }

  #add(input: Input): void {
    const { extents, streams } = input;
    const root = this.roots[input.root]!;
    for (const span of input.findings ? damagedSpansOf(input) : [])
      getOrAdd(this.#damage, renamed(root, span.id), () => []).push(span);
    forEachStreamDay(extents, (stream, day) => {
      const days = getOrAdd(this.#days, renamed(root, streams[stream]![0]), () => new Map<number, Input[]>());
      const files = getOrAdd(days, day, () => []);
      if (files.at(-1) !== input) files.push(input);
    });
  }

  /** The days on which a channel has samples, in no order. */
  days(id: string): Iterable<number> {
    return this.#days.get(id)?.keys() ?? [];
  }

  has(id: string, day: number): boolean {
    return this.#days.get(id)?.has(day) ?? false;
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

  /** The parts of files that hold some channels within a finite span, in the order of entries and names. */
  inputs(ids: readonly string[], span: Span): Input[] {
    const files = new Set<Input>();
    for (const id of ids) {
      for (let day = dayOf(span.startUs); day <= dayOf(span.endUs - 1); day++)
        for (const file of this.#days.get(id)?.get(day) ?? []) files.add(file);
    }
    const inputs: Input[] = [];
    for (const file of files) {
      const part = narrowed(this.roots[file.root]!, file, ids, span);
      if (part.extents.length > 0) inputs.push(part);
    }
    return inputs.length > 1 ? inputs.sort(compareInputs) : inputs;
  }
}
