import { sampleBytes } from "@seisq/archive";
import { uniteSpans, type SeisChannel, type Span } from "@seisq/core";
import { withScope } from "@seisq/kernels";
import { renamed, type PlainInput } from "../scan/file-index.js";
import type { FileRead, FileRequest } from "./file-request.js";

/** No more is kept for a task's later parts. Beyond it, they read their files again. */
const MAX_KEPT_BYTES = 400_000_000;

/** The parts of a channel within some spans, in arrays of their own. */
export const copiesWithin = (channel: SeisChannel, spans: readonly Span[]): SeisChannel[] =>
  spans.map((span) => channel.cut(span).copy()).filter(({ segments }) => segments.length > 0);

/** What one part of a task will read. */
export interface Demand {
  readonly ids: readonly string[];
  readonly span: Span;
  readonly inputs: readonly Pick<PlainInput, "root" | "key" | "access">[];
}

/**
 * The files of a task that have no index of byte ranges. Each is read once, and only a copy of what the task wants of
 * it is kept, so that memory does not grow with the other channels and days of a thousand such files.
 */
export class WholeFiles {
  readonly #demands = new Map<string, Demand[]>();
  readonly #kept = new Map<string, NonNullable<FileRead>>();
  /** By file: how many of its demands have been served. */
  readonly #served = new Map<string, number>();
  #bytes = 0;

  constructor(demands: readonly Demand[]) {
    for (const demand of demands) {
      for (const { root, key, access } of demand.inputs) {
        if ((access === "whole" || access === "listed") && !this.#demands.get(`${root} ${key}`)?.push(demand))
          this.#demands.set(`${root} ${key}`, [demand]);
      }
    }
  }

  /** The result may have more than was asked for, and its samples are the caller's own. */
  async read(root: number, request: FileRequest, read: (request: FileRequest) => Promise<FileRead>): Promise<FileRead> {
    const { file, spans, isFresh } = request;
    const name = `${root} ${file.key}`;
    const demands = this.#demands.get(name) ?? [];
    const isShared = demands.length > 1 && !isFresh && (this.#kept.has(name) || this.#bytes < MAX_KEPT_BYTES);
    if (!isShared && file.access !== "whole") return read(request);
    const within = (found: FileRead, own: readonly Span[]): FileRead =>
      found && { ...found, channels: found.channels.flatMap((channel) => copiesWithin(channel, own)) };
    // The reader of whole files gives copies already.
    if (!isShared) return withScope(() => read(request));

    if (!this.#kept.has(name)) {
      const all = {
        ids: [...new Set(demands.flatMap(({ ids }) => ids))],
        spans: uniteSpans(demands.map(({ span }) => span)),
      };
      const found = await withScope(async () => {
        const own = await read({ ...request, ...all });
        return file.access === "whole" ? own : within(own, all.spans);
      });
      if (!found) return undefined;
      this.#kept.set(name, found);
      this.#bytes += sampleBytes(found.channels);
    }
    const kept = this.#kept.get(name)!;
    this.#served.set(name, (this.#served.get(name) ?? 0) + 1);
    if (this.#served.get(name) === demands.length) {
      this.#kept.delete(name);
      this.#bytes -= sampleBytes(kept.channels);
    }
    const channels = kept.channels.filter(({ id }) => request.ids.includes(renamed(request.root, id)));
    return within({ ...kept, channels, index: file }, spans);
  }
}
