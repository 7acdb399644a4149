// The channels that are correlated are divided into blocks, and the pairs of two blocks share their files. A channel keeps
// its block for good, so a new station moves no other. The blocks are listed in correlations/blocks.json.
import { canonicalJson } from "@seisq/build";
import { compareText, hasCode, SeisqError } from "@seisq/core";
import { nameIn, putJson } from "@seisq/store";
import { CORRELATIONS } from "../layout/names.js";
import type { Archive } from "../stored/archive.js";
import type { CorrelateSettings } from "./settings.js";

const KEY = `${CORRELATIONS}blocks.json`;
/** A block has up to so many channels, and fewer if the pairs of two full blocks would be larger than the next. */
const MAX_BLOCK_CHANNELS = 32;
const FILE_BYTES = 40e6;

/** What the stacks of an archive follow from, besides its days. */
export interface StackBasis {
  readonly settings: CorrelateSettings;
  /** A digest of the steps and the method. Only days that were made with these are stacked. */
  readonly methodDigest: string;
}

interface Stored extends StackBasis {
  /** The number of the run that gave the settings. */
  readonly run: number;
  readonly blocks: readonly (readonly string[])[];
}

/** The id under which the pairs of two blocks are stored and accounted for. */
export const blockPairId = (a: number, b: number): string => `blocks.${Math.min(a, b)}.${Math.max(a, b)}`;

export const blocksOfPairId = (id: string): [number, number] => id.split(".").slice(1).map(Number) as [number, number];

async function load({ store }: Archive): Promise<{ stored: Stored; stamp: string } | undefined> {
  const got = await store.get(KEY);
  if (!got && (await store.folders(CORRELATIONS)).length === 0) return undefined;
  try {
    // A run may have written the list, and then its first files, between the two requests.
    const { bytes, stamp } = got ?? (await store.get(KEY))!;
    const stored = JSON.parse(new TextDecoder().decode(bytes)) as Stored;
    if (!stored.blocks.every(Array.isArray) || !stored.settings.method) throw new Error("it lacks a part");
    return { stored, stamp };
  } catch (cause) {
    if (cause instanceof SeisqError) throw cause;
    const advice = `restore it, or remove ${CORRELATIONS} so that the next run correlates everything again`;
    throw new SeisqError("malformed", `${nameIn(store, KEY)} is missing or damaged; ${advice}`, { cause });
  }
}

function withIds(blocks: Stored["blocks"], ids: Iterable<string>, pairBytes: number): string[][] {
  const size = Math.max(1, Math.min(MAX_BLOCK_CHANNELS, Math.floor(Math.sqrt(FILE_BYTES / pairBytes))));
  const known = new Set(blocks.flat());
  const all = blocks.map((block) => [...block]);
  for (const id of [...ids].filter((each) => !known.has(each)).sort(compareText)) {
    if ((all.at(-1)?.length ?? size) >= size) all.push([]);
    all.at(-1)!.push(id);
  }
  return all;
}

export interface BlocksRequest extends StackBasis {
  readonly ids: ReadonlySet<string>;
  /** The size of one pair's correlation. */
  readonly pairBytes: number;
  /** The run's number, or undefined if nothing may be written. */
  readonly run: number | undefined;
}

export class PairBlocks implements StackBasis {
  readonly blocks: Stored["blocks"];
  readonly settings: CorrelateSettings;
  readonly methodDigest: string;
  readonly #numbers: ReadonlyMap<string, number>;

  private constructor({ blocks, settings, methodDigest }: Stored) {
    this.blocks = blocks;
    this.settings = settings;
    this.methodDigest = methodDigest;
    this.#numbers = new Map(blocks.flatMap((ids, number) => ids.map((id) => [id, number] as const)));
  }

  /** Undefined for an archive without correlations. */
  static async read(archive: Archive): Promise<PairBlocks | undefined> {
    const found = await load(archive);
    return found && new PairBlocks(found.stored);
  }

  /** Gives each new id a block, and records the settings unless a later run has recorded its own. */
  static async including(archive: Archive, request: BlocksRequest): Promise<PairBlocks> {
    const { ids, pairBytes, settings, methodDigest, run } = request;
    for (;;) {
      const { stored, stamp = null } = (await load(archive)) ?? {};
      const own = { settings, methodDigest, run: run ?? 0, blocks: withIds(stored?.blocks ?? [], ids, pairBytes) };
      const isOvertaken =
        stored && run !== undefined && stored.run > run && stored.run <= (await archive.runs.latest());
      const next = isOvertaken ? { ...stored, blocks: own.blocks } : own;
      const isSame = canonicalJson({ ...next, run: 0 }) === canonicalJson({ ...stored, run: 0 });
      try {
        if (run !== undefined && !isSame) await putJson(archive.store, KEY, next, { ifStamp: stamp, settle: true });
        return new PairBlocks(own);
      } catch (error) {
        if (!hasCode(error, "conflict")) throw error;
      }
    }
  }

  blockOf(id: string): number {
    return this.#numbers.get(id)!;
  }

  /** Whether two blocks may have a pair whose ids pass two tests, in either order. */
  mayHold(pairId: string, isFirst: (id: string) => boolean, isSecond: (id: string) => boolean = () => true): boolean {
    const [a = [], b = []] = blocksOfPairId(pairId).map((number) => this.blocks[number]);
    return (a.some(isFirst) && b.some(isSecond)) || (b.some(isFirst) && a.some(isSecond));
  }

  /** The pairs of two blocks, in words. */
  describe(pairId: string): string {
    const [a, b] = blocksOfPairId(pairId).map((number) => {
      const ids = this.blocks[number] ?? [];
      return ids.length > 2 ? `${ids[0]} … ${ids.at(-1)}` : ids.join(", ");
    });
    return a === b ? `the pairs among ${a}` : `the pairs of ${a} with ${b}`;
  }
}
