// The figures of the table `quality`. They come from three places: the records' headers, the samples, and their spectra.
import type { QualityFigures, RecordFigures } from "@seisq/archive";
import { clipSpans, dayOf, RECORD_FLAGS, timingSpans, totalUs, type SeisChannel, type Span } from "@seisq/core";
import { noiseFigures, sampleFigures, type Psds, type SampleFigures } from "@seisq/dsp";
import type { RecordTally } from "@seisq/formats";
import type { SumsById } from "@seisq/sources";
import type { Cut } from "../stages/cut.js";
import type { Merged } from "../stages/merge.js";
import type { TableResult } from "./table-result.js";

/** The figures that need no metadata. */
export type MeasuredFigures = SampleFigures & RecordFigures;

const rounded = (percent: number): number | null => (Number.isFinite(percent) ? Number(percent.toFixed(3)) : null);

/** For a source that is not read as records, such as another archive, and that keeps the timing quality by time. */
function timingOverTime(channels: readonly SeisChannel[], span: Span): number {
  let knownUs = 0;
  let sum = 0;
  for (const timed of channels.flatMap(timingSpans)) {
    const ownUs = totalUs(clipSpans([timed], span));
    knownUs += ownUs;
    sum += ownUs * timed.percent;
  }
  return sum / knownUs;
}

function recordFigures(tallies: readonly RecordTally[], channels: readonly SeisChannel[], span: Span): RecordFigures {
  if (tallies.length === 0) return { timingQuality: rounded(timingOverTime(channels, span)), records: null };
  const total = (of: (tally: RecordTally) => number): number => tallies.reduce((sum, tally) => sum + of(tally), 0);
  const counts = RECORD_FLAGS.map((flag, bit) => [flag, total(({ flagCounts }) => flagCounts[bit]!)] as const);
  const flagged = counts.filter(([, count]) => count > 0);
  return {
    timingQuality: rounded(total(({ timingSum }) => timingSum) / total(({ timedRecords }) => timedRecords)),
    records: total(({ records }) => records),
    ...(flagged.length > 0 && { flags: Object.fromEntries(flagged) }),
  };
}

/** The table has no steps, so its cut is of one channel, without margins. */
export function measureDay(
  { ids: [id], span }: Cut,
  { channels }: Merged,
  tallies: readonly RecordTally[],
  sums: SumsById | undefined,
): MeasuredFigures {
  const own = tallies.filter((tally) => tally.id === id && tally.day === dayOf(span.startUs));
  return { ...sampleFigures(channels, span, sums?.get(id!)), ...recordFigures(own, channels, span) };
}

/** A channel without a response has no spectra, and that is no cause for a warning here. */
export function qualityTable(measured: MeasuredFigures, spectra: readonly Psds[]): TableResult {
  const figures: QualityFigures = { ...measured, ...noiseFigures(spectra) };
  return { content: null, figures, warnings: [] };
}
