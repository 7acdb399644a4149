// Makes the spectra that are to be correlated, in the task that makes a day's samples. So the steps run only once.
import type { PairContent, Position } from "@seisq/archive";
import { digestOf, failureOf } from "@seisq/build";
import {
  clipSpans,
  dayOf,
  epochOfChannel,
  filledSpans,
  hasPosition,
  SECOND_US,
  setFilledSpans,
  throwIfRetryable,
  type SeisChannel,
} from "@seisq/core";
import { flatWindowsOf, spectraOfDay, type Grid } from "@seisq/dsp";
import { withScope } from "@seisq/kernels";
import { applySteps, bindSteps, rotateStep } from "@seisq/steps";
import type { ShardOutcome } from "../shards/planned.js";
import { archiveOf } from "../shards/task-config.js";
import { errorsOf, reasonOf, remarksOn } from "../stages/coverage.js";
import type { Cut } from "../stages/cut.js";
import { checkedHandoffKey } from "../stages/handoff.js";
import type { Merged } from "../stages/merge.js";
import { outcomeWithoutSamples, type DayResult } from "./write-day.js";

/** The components that a sensor's spectra have if they are to be rotated, in the order in which they are stored. */
export const JOINT_COMPONENTS = ["Z", "N", "E"];

/** Asks for the spectra of one channel, or of a sensor's three components together. */
export interface SpectraOrder {
  /** The channel's id or, for a sensor, the id with a ? for its last letter. */
  readonly id: string;
  /** The channels that they are made from, as the steps give them. */
  readonly ids: readonly string[];
  /** Where they are left for the tasks that correlate them. */
  readonly key: string;
}

/** What was read for some spectra, and what became of it. */
export interface SpectraReport {
  readonly fingerprint: string;
  readonly covered: NonNullable<PairContent["covered"]>;
  /** A part of the source could not be read, so it may have more than was seen. */
  readonly inDoubt: boolean;
  /** Undefined if there are no spectra. */
  readonly stored?: {
    readonly key: string;
    readonly grid: Grid;
    readonly windows: string;
    readonly position?: Position | undefined;
  };
}

export type SpectraOutcome = ShardOutcome & { readonly report?: SpectraReport };

/** By the id in the source. */
export interface FlatWindows {
  readonly flatWindows?: Readonly<Record<string, readonly number[]>> | undefined;
}

/** The fingerprint of some spectra, from those of the days that they are made from. */
export const spectraFingerprint = (id: string, ofDays: readonly string[]): string =>
  digestOf([id, ...ofDays.toSorted()].join(" "));

export function flatWindowsIn({ dataset, span }: Cut, { channels }: Merged): FlatWindows["flatWindows"] {
  const flat: Record<string, number[]> = {};
  for (const channel of channels)
    flat[channel.id] = [
      ...(flat[channel.id] ?? []),
      ...flatWindowsOf(channel, dayOf(span.startUs), dataset.correlation!),
    ];
  return flat;
}

/** What one build has given of one channel. */
interface Part {
  readonly id: string;
  readonly cut: Cut;
  readonly result: DayResult & FlatWindows;
  readonly channels: readonly SeisChannel[];
}

/** Only a stretch that can hold a window matters to a correlation. */
function coveredBy(parts: readonly Part[]): SpectraReport["covered"] {
  const covered: Record<string, number[]> = {};
  for (const { cut, result } of parts) {
    for (const [id, { spans, slackUs }] of Object.entries(result.origin.covered)) {
      covered[id] = clipSpans(spans, cut.span)
        .filter(
          ({ startUs, endUs }) => endUs - startUs + 2 * slackUs >= cut.dataset.correlation!.windowSeconds * SECOND_US,
        )
        .flatMap(({ startUs, endUs }) => [startUs - cut.span.startUs, endUs - cut.span.startUs]);
    }
  }
  return covered;
}

/** The channels of up, north and east. A sample that was filled in one component is taken as filled in all. */
async function rotated(
  parts: readonly Part[],
  warnings: string[],
): Promise<{ components: SeisChannel[][]; fault?: string | undefined }> {
  const channels = parts.flatMap((part) => part.channels);
  const filled = channels.flatMap(filledSpans);
  const { traces, failures } = await applySteps(
    channels.map((channel) => ({ channel, epoch: epochOfChannel(channel) })),
    bindSteps([{ name: rotateStep.name, version: rotateStep.version, options: { to: "ZNE" } }]),
    {
      modules: {},
      whyNoEpoch: () => "",
      report: ({ kind, message }) => void (kind === "warning" && warnings.push(message)),
    },
  );
  for (const { channel } of traces) setFilledSpans(channel, filled);
  const components = JOINT_COMPONENTS.map((letter) =>
    traces.flatMap(({ channel }) => (channel.id.endsWith(letter) ? channel : [])),
  );
  return { components, fault: components.some(({ length }) => length === 0) ? failures[0]?.message : undefined };
}

async function spectraOf(
  { id, key }: SpectraOrder,
  parts: readonly Part[],
  report: SpectraReport,
): Promise<SpectraOutcome> {
  const { span, dataset, config } = parts[0]!.cut;
  const lacking = parts.find(({ channels }) => channels.length === 0);
  if (lacking) return { ...outcomeWithoutSamples(lacking.cut, lacking.id, lacking.result), id, report };

  const warnings: string[] = [];
  const { components, fault } =
    parts.length > 1 ? await rotated(parts, warnings) : { components: [parts[0]!.channels], fault: undefined };
  if (fault) return { id, state: "failed", coverage: 0, reason: fault, report };
  const flatWindows = parts.flatMap(
    ({ id: own, result: { flatWindows: flat = {} } }) => flat[own] ?? Object.values(flat).flat(),
  );
  const made = spectraOfDay(components, dayOf(span.startUs), dataset.correlation!, new Set(flatWindows));
  if (!made)
    return { id, state: "absent", coverage: 0, reason: "it has no regular samples that were measured", report };

  const bytes = made.spectra.map(
    ({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength),
  );
  await archiveOf(config, config.datasets[0]!).store.put(checkedHandoffKey(key), bytes, { isCache: true });
  const loc = parts[0]!.channels.map((channel) => channel.loc).find(hasPosition);
  const position: Position | undefined = loc && [loc.lat, loc.lon, loc.el || 0];
  const reason = reasonOf(parts.flatMap(({ id: own, cut, result }) => errorsOf(remarksOn(cut, result, own))));
  const stored = { key, grid: made.grid, windows: made.windows, position };
  return { id, state: "complete", coverage: 1, reason, warnings, report: { ...report, stored } };
}

/** Serves the builds of one target. A sensor's components may come from several of them. */
export class SpectraMaker {
  /** By the key of their order. */
  readonly #parts = new Map<string, Part[]>();

  /** Takes the samples of a build, and gives an outcome for each order that now has all of its channels. */
  async take(cut: Cut, orders: readonly SpectraOrder[], result: Part["result"]): Promise<SpectraOutcome[]> {
    const outcomes: SpectraOutcome[] = [];
    for (const order of orders) {
      const parts = this.#parts.get(order.key) ?? [];
      for (const id of order.ids.filter((each) => cut.route.outputs.includes(each))) {
        const own = result.channels.filter((channel) => channel.id === id);
        // The samples of a build are void once it is written, and a rotation releases those that it is given.
        parts.push({ id, cut, result, channels: order.ids.length > 1 ? own.map((channel) => channel.copy()) : own });
      }
      this.#parts.set(order.key, parts);
      if (parts.length < order.ids.length) continue;
      this.#parts.delete(order.key);
      const fingerprint = spectraFingerprint(
        order.id,
        parts.map((part) => part.result.fingerprint),
      );
      const report = {
        fingerprint,
        covered: coveredBy(parts),
        inDoubt: parts.some((part) => part.result.origin.inDoubt),
      };
      try {
        outcomes.push(await withScope(() => spectraOf(order, parts, report)));
      } catch (error) {
        throwIfRetryable(error);
        outcomes.push(failureOf(order.id, fingerprint, error));
      }
    }
    return outcomes;
  }
}
