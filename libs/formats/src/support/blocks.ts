// Recorders write short blocks of several channels in turns. This sorts the blocks into channels and decodes them.
import { groupBy, sampleTimeUs, SeisChannel, type ChannelInit, type Place, type Segment } from "@seisq/core";
import { allocate } from "@seisq/kernels";
import { narrowed } from "./samples.js";
import { checkedRun, type Faults } from "./traces.js";

/** What the header of one block says. */
export interface Block {
  readonly id: string;
  readonly rateHz: number;
  readonly startUs: number;
  /** The number of its samples. The reader must have checked that the block has room for them. */
  readonly count: number;
  readonly place: Place;
}

export interface BlockReader<B extends Block> {
  /** Fills an array with a block's samples. It throws a FormatError if they fail the block's own check. */
  decode(block: B, target: Float64Array): void;
  /** The other fields of a channel, from its first block. */
  fieldsOf(first: B): ChannelInit;
  /** The format's word for a block. */
  readonly noun: string;
}

function segmentsOf<B extends Block>(blocks: readonly B[], reader: BlockReader<B>, faults: Faults): Segment[] {
  const values = allocate(
    Float64Array,
    blocks.reduce((sum, { count }) => sum + count, 0),
  );
  const runs: { readonly startUs: number; readonly first: number; end: number }[] = [];
  let filled = 0;
  for (const block of blocks) {
    const { startUs, rateHz, count, place } = block;
    const add = (): void => {
      const target = values.subarray(filled, filled + count);
      checkedRun(startUs, rateHz, target, place);
      reader.decode(block, target);
      const last = runs.at(-1);
      if (last && sampleTimeUs(last, rateHz, last.end - last.first) === startUs) last.end += count;
      else runs.push({ startUs, first: filled, end: filled + count });
      filled += count;
    };
    if (count > 0) faults.attempt(add, `the ${reader.noun} was left out`);
  }
  const samples = narrowed(values.fill(0, filled));
  return runs.map(({ startUs, first, end }) => ({ startUs, samples: samples.subarray(first, end) }));
}

/** One channel for each id and rate that has samples. A block that fails is recorded in `faults`, and leaves a gap. */
export function channelsOfBlocks<B extends Block>(
  blocks: readonly B[],
  reader: BlockReader<B>,
  faults: Faults,
): SeisChannel[] {
  return [...groupBy(blocks, ({ id, rateHz }) => `${rateHz} ${id}`).values()].flatMap((own) => {
    const { id, rateHz, place } = own[0]!;
    const segments = segmentsOf(own, reader, faults);
    return segments.length > 0
      ? new SeisChannel({ ...reader.fieldsOf(own[0]!), id, fs: rateHz, src: place.file, segments })
      : [];
  });
}
