// The task that measures changes of velocity. A pair's reference is prepared once for all the days that the task has.
import {
  Archive,
  commitDvv,
  comparePairs,
  nameOfPair,
  PairFile,
  readDvvFile,
  type DvvEntry,
  type PairEntry,
} from "@seisq/archive";
import { currentOf, digestOf, successionOf } from "@seisq/build";
import { getOrAdd, SeisqError, throwIfRetryable } from "@seisq/core";
import { dvvMeter } from "@seisq/dsp";
import { withScope } from "@seisq/kernels";
import { runPieces, type PieceResult } from "../shards/pieces.js";
import type { DerivedResult, DerivedTask, DerivedWork } from "./derived-rule.js";

export interface DvvWork extends DerivedWork {
  /** A digest of the settings. */
  readonly basis: string;
  /** The file that is measured, and that of the reference if it has any days. */
  readonly key: string;
  readonly referenceKey: string | undefined;
}

type Values = Pick<DvvEntry, "dvvPercent" | "errorPercent" | "coherence" | "reason">;

const unmeasured = (reason: string): Values => ({ dvvPercent: null, errorPercent: null, coherence: null, reason });

/** The references of the pairs of two blocks. */
class References {
  readonly #task: DerivedTask<DvvWork>;
  readonly #entries: ReadonlyMap<string, PairEntry>;
  readonly #samples: ReadonlyMap<string, Float32Array>;
  readonly #meters = new Map<string, ReturnType<typeof dvvMeter>>();

  private constructor(
    task: DerivedTask<DvvWork>,
    entries: ReadonlyMap<string, PairEntry>,
    samples: ReadonlyMap<string, Float32Array>,
  ) {
    this.#task = task;
    this.#entries = entries;
    this.#samples = samples;
  }

  /** The samples are copied, since they outlast the scope of the piece that first needs them. */
  static async open(archive: Archive, task: DerivedTask<DvvWork>, key: string | undefined): Promise<References> {
    if (key === undefined) return new References(task, new Map(), new Map());
    const file = await PairFile.open(archive, key);
    return withScope(async () => {
      const samplesOf = await file.load();
      return new References(
        task,
        file.entries,
        new Map([...file.entries].map(([name, entry]) => [name, samplesOf(entry).slice()])),
      );
    });
  }

  digestOf(name: string): string | undefined {
    return this.#entries.get(name)?.content!.digest;
  }

  measure(entry: PairEntry, samples: Float32Array): Values {
    const { settings, methodDigest } = this.#task;
    const name = nameOfPair(entry);
    const rateHz = this.#entries.get(name)?.content!.rateHz;
    if (rateHz === undefined) return unmeasured("the reference has no day of this pair");
    if (entry.content!.methodDigest !== methodDigest || entry.content!.rateHz !== rateHz)
      return unmeasured("it was correlated with other steps or settings than the reference, or at another rate");
    try {
      const change = getOrAdd(this.#meters, name, () => dvvMeter(this.#samples.get(name)!, rateHz, settings.dvv!))(
        samples,
      );
      return {
        ...change,
        reason:
          change.dvvPercent === null
            ? `no change of up to ${settings.dvv!.maxPercent}% makes it like the reference`
            : "",
      };
    } catch (error) {
      if (error instanceof SeisqError) return unmeasured(error.message);
      throw error;
    }
  }
}

/** By fingerprint. A file that is gone or damaged has none. */
async function earlierEntries(archive: Archive, { files, isRedone }: DvvWork): Promise<Map<string, DvvEntry>> {
  const current = isRedone ? undefined : currentOf(files);
  const entries = current && (await readDvvFile(archive, current.key).catch(throwIfRetryable));
  return new Map((entries ?? []).map((entry) => [entry.fingerprint, entry]));
}

async function measureDay(archive: Archive, references: References, work: DvvWork): Promise<DerivedResult> {
  const file = await PairFile.open(archive, work.key);
  const earlier = await earlierEntries(archive, work);
  const samplesOf = await file.load();
  let computed = 0;
  const entries = [...file.entries].flatMap(([name, entry]): DvvEntry[] => {
    const { first, second, content, path } = entry;
    if (!content) return [];
    const fingerprint = digestOf([work.basis, name, content.digest, references.digestOf(name)].join());
    if (earlier.has(fingerprint)) return [earlier.get(fingerprint)!];
    computed++;
    const { reason, ...values } = references.measure(entry, samplesOf(entry));
    return [
      { first, second, ...values, windows: content.windows, distanceKm: path?.distanceKm ?? null, reason, fingerprint },
    ];
  });
  await commitDvv(
    archive,
    work,
    entries.sort(comparePairs),
    work.fingerprint,
    successionOf(work.files, work.generation),
  );
  return { computed };
}

export function runDvvTask(task: DerivedTask<DvvWork>): Promise<PieceResult<DerivedResult>[]> {
  const archive = new Archive(task.location);
  let latest: { readonly key: string | undefined; readonly references: References } | undefined;
  return runPieces(task.pieces, async (work) => {
    const key = work.referenceKey;
    if (!latest || latest.key !== key) latest = { key, references: await References.open(archive, task, key) };
    return measureDay(archive, latest.references, work);
  });
}
