import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  ALL_TIME,
  channelFieldsOf,
  countBefore,
  counted,
  FormatError,
  idMatcher,
  overlaps,
  sampleTimeUs,
  SeisChannel,
  type ChannelEpoch,
  type Finding,
  type Segment,
  type Span,
} from "@seisq/core";
import { contents, type Contents, type Format, type ReadContext } from "../common/format.js";
import { HDF5_SIGNATURE } from "../hdf5/writer.js";
import { quakeMlFormat } from "../quakeml/read.js";
import { stationXmlFormat } from "../stationxml/read.js";
import { findingAt } from "../support/traces.js";
import { AsdfFile } from "./archive.js";
import { samplesOf, UNITS_LABEL, type AsdfTrace } from "./traces.js";

/** Selects what {@link readAsdfWindow} reads. The default is everything. */
export interface AsdfWindow extends Partial<Span> {
  /** Patterns such as `UW.*..EH?`. */
  readonly ids?: readonly string[];
  /** Only traces with this tag. */
  readonly tag?: string;
  /** Give channels every stage of their response. */
  readonly msr?: boolean;
}

/** What an ASDF file holds, without its samples. */
export interface AsdfIndex {
  /** NET.STA of each station, also of those that have only metadata. */
  readonly stations: string[];
  readonly traces: AsdfTrace[];
  readonly hasQuakeMl: boolean;
  readonly findings: Finding[];
}

/** Contents, and the file's QuakeML document if it has one. */
export interface AsdfContents extends Contents {
  readonly quakeMl?: Uint8Array;
}

/** Lists a file's traces. It reads no samples. */
export function scanAsdf(path: string): Promise<AsdfIndex> {
  return AsdfFile.use(path, path, (asdf) => {
    const stations = asdf.names("/Waveforms");
    const traces = stations.flatMap((name) => asdf.traces(name, asdf.names(`/Waveforms/${name}`), () => true));
    const findings = asdf.faults.toFindings(traces.length > 0);
    return { stations, traces, hasQuakeMl: asdf.names("/").includes("QuakeML"), findings };
  });
}

function readSegment(asdf: AsdfFile, trace: AsdfTrace, span: Span, findings: Finding[]): Segment | undefined {
  const { id, path, startUs, sampleCount, rateHz } = trace;
  const first = countBefore(startUs, sampleCount, rateHz, span.startUs);
  const end = countBefore(startUs, sampleCount, rateHz, span.endUs);
  if (first >= end) return undefined;
  const [samples, count] = samplesOf(asdf.values(path, first, end));
  const detail = `${counted(count, "integer")} of ${path} had to be rounded to fit 64-bit floats`;
  if (count > 0) findings.push(findingAt("rescaled", { file: asdf.file }, detail, { id, count }));
  return { startUs: sampleTimeUs(trace, rateHz, first), samples };
}

function readEpochs(asdf: AsdfFile, station: string, findings: Finding[]): ChannelEpoch[] {
  const path = `/Waveforms/${station}/StationXML`;
  const read = (): Contents => stationXmlFormat.read(asdf.document(path), { file: `${asdf.file}:${path}` }) as Contents;
  const found = asdf.faults.attempt(read, "the station's metadata was left out");
  for (const finding of found?.findings ?? []) findings.push(finding);
  return found?.epochs ?? [];
}

function channelOf(trace: AsdfTrace, epoch: ChannelEpoch | undefined, file: string, msr?: boolean): SeisChannel {
  const { id, tag, rateHz, eventIds, labels } = trace;
  const fields = epoch && channelFieldsOf(epoch, { msr });
  const units = labels.find((label) => label.startsWith(UNITS_LABEL))?.slice(UNITS_LABEL.length);
  const channel = new SeisChannel({ ...fields, ...(units && { units, gain: 1 }), id, fs: rateHz, src: file });
  channel.misc.set("tag", tag);
  if (eventIds.length > 0) channel.misc.set("event_id", eventIds.join(","));
  if (labels.length > 0) channel.misc.set("labels", labels);
  return channel;
}

/**
 * Warns if traces with different tags overlap. Raw and processed copies of one recording would be merged as conflicting
 * data.
 */
function reportOverlappingTags(traces: readonly AsdfTrace[], file: string, findings: Finding[]): void {
  const latest = new Map<string, AsdfTrace>();
  const reported = new Set<string>();
  for (const trace of traces.toSorted((a, b) => a.startUs - b.startUs)) {
    const { id, tag } = trace;
    const before = latest.get(id);
    if (!before || trace.endUs > before.endUs) latest.set(id, trace);
    if (!before || before.tag === tag || !overlaps(before, trace) || reported.has(id)) continue;
    reported.add(id);
    const detail = `${id} has the same time under the tags ${before.tag} and ${tag}; choose one with the option "tag"`;
    findings.push(findingAt("warning", { file }, detail, { id }));
  }
}

function readWindow(asdf: AsdfFile, { ids, tag, msr, ...window }: AsdfWindow): AsdfContents {
  const { file, faults } = asdf;
  const span = { startUs: window.startUs ?? ALL_TIME.startUs, endUs: window.endUs ?? ALL_TIME.endUs };
  const matches = idMatcher(ids);
  const matchesStation = idMatcher(ids?.map((pattern) => pattern.split(".", 2).join(".")));
  const found = contents({});
  const channels = new Map<string, SeisChannel>();
  for (const station of asdf.names("/Waveforms").filter(matchesStation)) {
    const names = faults.attempt(() => asdf.names(`/Waveforms/${station}`), "the station was left out") ?? [];
    const traces = asdf
      .traces(station, names, (id, ownTag) => matches(id) && (tag ?? ownTag) === ownTag)
      .filter((trace) => overlaps(trace, span));
    const epochs = names.includes("StationXML") ? readEpochs(asdf, station, found.findings) : [];
    for (const epoch of epochs) if (matches(epoch.id)) found.epochs.push(epoch);
    reportOverlappingTags(traces, file, found.findings);
    for (const trace of traces) {
      const segment = faults.attempt(() => readSegment(asdf, trace, span, found.findings), "it was left out");
      if (!segment) continue;
      const epochIndex = epochs.findIndex(
        ({ id, startUs = -Infinity, endUs = Infinity }) =>
          id === trace.id && startUs <= segment.startUs && segment.startUs < endUs,
      );
      const key = JSON.stringify([trace.id, trace.tag, trace.rateHz, trace.eventIds, trace.labels, epochIndex]);
      if (!channels.has(key)) channels.set(key, channelOf(trace, epochs[epochIndex], file, msr));
      channels.get(key)!.segments.push(segment);
    }
  }
  const quakeMl = asdf.names("/").includes("QuakeML")
    ? faults.attempt(() => asdf.document("/QuakeML"), "the events were left out")
    : undefined;
  return {
    ...found,
    channels: [...channels.values()],
    findings: [...faults.toFindings(channels.size + found.epochs.length > 0), ...found.findings],
    ...(quakeMl?.length && { quakeMl }),
  };
}

/** Reads the samples of some channels over a span, with their StationXML. The rest of the file stays on disk. */
export function readAsdfWindow(path: string, window: AsdfWindow = {}): Promise<AsdfContents> {
  return AsdfFile.use(path, path, (asdf) => readWindow(asdf, window));
}

async function read(bytes: Uint8Array, { file, options }: ReadContext): Promise<Contents> {
  // h5wasm opens only paths.
  const folder = await mkdtemp(join(tmpdir(), "seisq-asdf-"));
  try {
    const path = join(folder, "copy.h5");
    await writeFile(path, bytes);
    const found = await AsdfFile.use(path, file, (asdf) => readWindow(asdf, { tag: options?.tag }));
    if (!found.quakeMl) return found;
    try {
      const { events, findings } = await quakeMlFormat.read(found.quakeMl, { file: `${file}:/QuakeML` });
      return { ...found, events, findings: [...found.findings, ...findings] };
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      return {
        ...found,
        findings: [...found.findings, { kind: "warning", message: `${error.message}; the events were left out` }],
      };
    }
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** The Adaptable Seismic Data Format. */
export const asdfFormat: Format = {
  name: "asdf",
  aliases: ["hdf5", "h5"],
  description: "ASDF 1.0 (HDF5), with its StationXML",
  holds: "waveforms",
  detect: (head) => (HDF5_SIGNATURE.every((byte, index) => head[index] === byte) ? {} : undefined),
  read,
};
