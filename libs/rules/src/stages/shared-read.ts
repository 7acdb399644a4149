// The cuts of one target, such as one day of a sensor in three outputs, are read and decoded once for all of them.
import { QUALITY } from "@seisq/archive";
import {
  groupBy,
  hullOf,
  segmentLike,
  widened,
  type ChannelEpoch,
  type Finding,
  type Samples,
  type Segment,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import { allocate, copyInto, TileSums } from "@seisq/kernels";
import {
  byteRangesOf,
  compareInputs,
  FirstReads,
  narrowed,
  ReadAhead,
  readInputs,
  touchesBytes,
  uniteExtents,
  WholeFiles,
  type Access,
  type Demand,
  type FileSamples,
  type Input,
  type ReadRequest,
  type Root,
  type ScannedRanges,
  type SumsById,
} from "@seisq/sources";
import { reachOf } from "../shards/fingerprint.js";
import { archiveOf } from "../shards/task-config.js";
import { onlyReads, type Cut } from "./cut.js";

const nameOfInput = ({ root, key }: Input): string => `${root} ${key}`;

/** Groups the cuts that have a channel in common. */
function groupsOf(cuts: readonly Cut[]): Cut[][] {
  const byId = new Map<string, Cut[]>();
  for (const cut of cuts) {
    const joined = [...new Set(cut.ids.flatMap((id) => byId.get(id) ?? [])), cut];
    for (const id of joined.flatMap(({ ids }) => ids)) byId.set(id, joined);
  }
  return [...new Set(byId.values())];
}

/** What must be read for a group of cuts. */
function demandOf(cuts: readonly Cut[]): Omit<Demand, "inputs"> & { inputs: readonly Input[] } {
  const span = hullOf(cuts.map((cut) => widened(cut.span, cut.marginUs)));
  if (cuts.length === 1) return { ids: cuts[0]!.ids, span, inputs: cuts[0]!.inputs };
  const parts = groupBy(
    cuts.flatMap(({ inputs }) => inputs),
    nameOfInput,
  );
  const inputs = [...parts.values()].map((all) => ({
    ...all[0]!,
    extents: uniteExtents(all.map(({ extents }) => extents)),
  }));
  return { ids: [...new Set(cuts.flatMap(({ ids }) => ids))], span, inputs: inputs.sort(compareInputs) };
}

function copyOf(segment: Segment): Segment {
  const { samples } = segment;
  const copy = allocate<Samples>(samples instanceof Float64Array ? Float64Array : Float32Array, samples.length);
  copyInto(copy, samples);
  return segmentLike(segment, copy);
}

function partWithin(channel: SeisChannel, span: Span, isCopied: boolean): SeisChannel {
  const { segments } = channel.cut(span);
  return channel
    .with({ segments: [] })
    .copy()
    .with({ segments: isCopied ? segments.map(copyOf) : segments });
}

/** What a read for one cut alone would have given of a file. */
function partFor({ ids, span, marginUs, config }: Cut, file: FileSamples, isCopied: boolean): FileSamples {
  const whole = widened(span, marginUs);
  const { actual } = file;
  const extents = actual?.access === "records" && narrowed(config.roots[actual.root]!, actual, ids, whole).extents;
  const ranges = extents && byteRangesOf([extents]);
  const isNear = (finding: Finding): boolean =>
    !ranges || finding.startUs !== undefined || finding.byteOffset === undefined || touchesBytes(finding, ranges);
  const channels = file.channels
    .filter(({ id }) => ids.includes(id))
    .map((channel) => partWithin(channel, whole, isCopied));
  return { ...file, channels, findings: file.findings.filter(isNear) };
}

/** What the targets of one task share of its source. */
export type TaskFiles = Pick<ReadRequest, "wholeFiles" | "readAhead" | "firstReads" | "scanned">;

export class SharedRead {
  readonly #groups: Cut[][];
  readonly #files: TaskFiles;
  /** By cut: the files of its group, and the cuts of that group that have not been read yet. */
  readonly #loaded = new Map<Cut, { readonly files: Promise<FileSamples[]>; readonly unread: Set<Cut> }>();
  readonly #sums = new Map<string, TileSums>();

  private constructor(groups: Cut[][], files: TaskFiles) {
    this.#groups = groups;
    this.#files = files;
  }

  /**
   * Makes a read for each target of a task, from the target's cuts. They share the files of the kinds in `sharedAccess`,
   * which cannot be read by ranges of bytes.
   */
  static forTask(
    roots: readonly Root[],
    targets: readonly (readonly Cut[])[],
    sharedAccess: readonly Access[],
    scanned?: ScannedRanges,
  ): { reads: SharedRead[]; files: TaskFiles } {
    const groups = targets.map(groupsOf);
    const demands = groups.map((own) => own.map(demandOf));
    const isShared = ({ access }: Input): boolean => sharedAccess.includes(access);
    const files = {
      wholeFiles: new WholeFiles(
        demands.flat().map((demand) => ({ ...demand, inputs: demand.inputs.filter(isShared) })),
      ),
      readAhead: new ReadAhead(
        roots,
        demands.map((own) => own.flatMap(({ inputs }) => inputs.filter((input) => !isShared(input)))),
      ),
      firstReads: new FirstReads(),
      scanned,
    };
    return { reads: groups.map((own) => new SharedRead(own, files)), files };
  }

  #readFiles(cuts: readonly Cut[]): Promise<FileSamples[]> {
    const { ids, span, inputs } = demandOf(cuts);
    const archives = [...new Set(cuts.map(({ config, dataset }) => archiveOf(config, dataset)))];
    const keepEpoch = async (epoch: ChannelEpoch): Promise<void> => {
      for (const archive of archives) await archive.epochs.put(epoch);
    };
    for (const id of ids) this.#sums.set(id, new TileSums(cuts.some(({ route }) => route.usesMoments)));
    const request = {
      roots: cuts[0]!.config.roots,
      inputs,
      ids,
      spans: [span],
      keepEpoch,
      sums: this.#sums,
      countsRecords: cuts.some(({ dataset }) => dataset.table === QUALITY),
      ...this.#files,
    };
    return readInputs(request, reachOf(span, 0));
  }

  /** Reads what several cuts need. The samples are valid for as long as the caller's scope of the kernels' memory. */
  async loadShared(): Promise<void> {
    for (const cuts of this.#groups.filter(({ length }) => length > 1)) {
      const group = { files: this.#readFiles(cuts), unread: new Set(cuts) };
      for (const cut of cuts) this.#loaded.set(cut, group);
      await group.files.catch(() => undefined); // Each cut meets the error when it is read.
    }
  }

  /** What was summed while the samples were decoded. It holds for a cut from when it is read until its steps begin. */
  get sums(): SumsById {
    return this.#sums;
  }

  /** The files of one cut, which may be asked for once. Their samples are the caller's own, unless it `onlyReads`. */
  async read(cut: Cut): Promise<FileSamples[]> {
    const shared = this.#loaded.get(cut);
    if (!shared) return this.#readFiles([cut]);
    const own = new Set(cut.inputs.map(nameOfInput));
    const files = (await shared.files).filter(({ planned }) => own.has(nameOfInput(planned)));
    shared.unread.delete(cut);
    // Steps and compression change samples in place, so each such cut but the last gets a copy.
    const isCopied = shared.unread.size > 0 && !onlyReads(cut);
    return files.map((file) => partFor(cut, file, isCopied));
  }
}
