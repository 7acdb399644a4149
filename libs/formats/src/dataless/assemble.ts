// Assembles a channel's response from its blockettes, for both SEED and RESP.
import { createHash } from "node:crypto";
import {
  FormatError,
  formatPlace,
  relationOfUnits,
  type InstrumentResponse,
  type Place,
  type ResponseStage,
  type StageFilter,
} from "@seisq/core";
import type { EpochCollector } from "../epochs/collector.js";
import { Interner, withoutUndefined } from "../epochs/fields.js";
import type { StagePart } from "./stage-blockettes.js";

/** A blockette of a channel, with the number of its stage; 0 stands for the whole response. */
export interface PlacedPart {
  readonly stage: number;
  readonly part: StagePart;
  readonly place: Place;
}

/** What has been read of one channel epoch's response. */
export interface ResponseDraft {
  readonly id: string;
  readonly parts: PlacedPart[];
  /** The channel's signal units, used if the first stage names no input units. */
  readonly signalUnits?: string;
  /**
   * The first error in its blockettes. If there is one, the channel gets no response, because a partial one would be
   * wrong.
   */
  fault?: FormatError;
}

type Warn = (place: Place, detail: string) => void;

const same = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

/**
 * Joins a filter to its continuation, or returns undefined. Long filters are split because a blockette holds at most
 * 9,999 bytes.
 */
function joinFilters(first: StageFilter, next: StageFilter): StageFilter | undefined {
  if (first.kind === "fir" && next.kind === "fir")
    return { ...first, coefficients: first.coefficients.concat(next.coefficients) };
  if (first.kind === "list" && next.kind === "list") return { ...first, points: first.points.concat(next.points) };
  if (first.kind !== "coefficients" || next.kind !== "coefficients" || first.domain !== next.domain) return undefined;
  return {
    ...first,
    numerators: first.numerators.concat(next.numerators),
    denominators: first.denominators.concat(next.denominators),
  };
}

const isEmpty = (filter: StageFilter): boolean =>
  filter.kind === "coefficients" && filter.numerators.length + filter.denominators.length === 0;

/** More blockettes than this in one stage would hold over 100,000 coefficients. */
const MAX_PARTS = 256;

function stageOf(parts: readonly PlacedPart[], warn: Warn): ResponseStage {
  const { stage: number, place: opening } = parts[0]!;
  const fail = (place: Place, detail: string): never => {
    throw new FormatError("malformed", place, `stage ${number} ${detail}`);
  };
  if (parts.length > MAX_PARTS)
    throw new FormatError("limit", opening, `stage ${number} has over ${MAX_PARTS} blockettes`);
  let stage: ResponseStage = {};
  for (const { part, place } of parts) {
    const { announced: _announced, generic, filter, ...rest } = part;
    if (generic && !parts.some((other) => other.part.filter))
      warn(place, `stage ${number} lists only corner frequencies, which define no filter; its gain alone is used`);
    if (filter && stage.filter && (stage.decimation || stage.gain !== undefined)) fail(place, "is given a second time");
    if (rest.decimation && stage.decimation && !same(rest.decimation, stage.decimation))
      fail(place, "has two decimations that differ");
    if (rest.gain !== undefined && stage.gain !== undefined && rest.gain !== stage.gain)
      warn(place, `stage ${number} has the gains ${stage.gain} and ${rest.gain}; the later is used`);
    let joined = stage.filter ?? filter;
    if (filter && stage.filter && !isEmpty(filter))
      joined = isEmpty(stage.filter)
        ? filter
        : (joinFilters(stage.filter, filter) ?? fail(place, "has two filters, of which neither continues the other"));
    stage = { ...stage, ...withoutUndefined(rest), inputUnits: stage.inputUnits ?? rest.inputUnits, filter: joined };
  }
  const announced = parts.find(({ part }) => part.announced)?.part.announced;
  if (announced && stage.filter?.kind === "fir" && stage.filter.coefficients.length !== announced)
    fail(opening, `announces ${announced} coefficients and holds ${stage.filter.coefficients.length}`);
  if (number > 0 && stage.gain === undefined && stage.filter?.kind !== "polynomial")
    warn(opening, `stage ${number} states no gain`);
  return withoutUndefined(stage);
}

function responseOf({ parts, signalUnits }: ResponseDraft, warn: Warn): InstrumentResponse {
  const byStage = new Map<number, PlacedPart[]>();
  for (const placed of parts) {
    // Some writers put a single filter in stage 0, which should hold only a sensitivity or a polynomial.
    const { filter, decimation } = placed.part;
    const stage = placed.stage === 0 && ((filter && filter.kind !== "polynomial") || decimation) ? 1 : placed.stage;
    if (!byStage.get(stage)?.push(placed)) byStage.set(stage, [placed]);
  }
  const numbers = [...byStage.keys()].filter(Boolean).sort((a, b) => a - b);
  const stages = numbers.map((number) => stageOf(byStage.get(number)!, warn));
  const afterGap = numbers.findIndex((number, index) => number !== index + 1);
  if (afterGap >= 0) warn(byStage.get(numbers[afterGap]!)![0]!.place, `stage ${afterGap + 1} is missing`);
  const overall = byStage.has(0) ? stageOf(byStage.get(0)!, warn) : undefined;
  if (!overall && !stages.some(({ filter }) => filter?.kind === "polynomial"))
    warn(parts.at(-1)!.place, "the response ends without an overall sensitivity, so it may be incomplete");
  // The channel's own unit is kept where it contradicts the first stage's, so that the check of the epoch finds both.
  const statedUnits = overall?.inputUnits ?? signalUnits;
  const firstUnits = stages[0]?.inputUnits;
  const isContradicted = relationOfUnits(statedUnits, firstUnits) !== undefined;
  return withoutUndefined({
    sensitivity: overall?.gain,
    sensitivityFrequencyHz: overall?.gainFrequencyHz,
    inputUnits: isContradicted ? statedUnits : (firstUnits ?? statedUnits),
    outputUnits: stages.findLast((stage) => stage.outputUnits)?.outputUnits ?? overall?.outputUnits,
    polynomial: overall?.filter?.kind === "polynomial" ? overall.filter : undefined,
    stages,
  });
}

/** Builds the responses of one file. Equal responses share one object. */
export class ResponseAssembler {
  private readonly responses = new Interner<InstrumentResponse>();
  private readonly collector: EpochCollector;

  constructor(collector: EpochCollector) {
    this.collector = collector;
  }

  /** Undefined if the channel has no response, or a faulty one, which is reported. */
  assemble(draft: ResponseDraft): InstrumentResponse | undefined {
    const { id } = draft;
    const warn: Warn = (place, detail) =>
      this.collector.report({ kind: "warning", id, message: `${formatPlace(place)}: in ${id}, ${detail}` });
    return this.collector.attempt(`the response of ${id}`, () => {
      if (draft.fault) throw draft.fault;
      if (!draft.parts.length) return undefined;
      const response = responseOf(draft, warn);
      return this.responses.get(createHash("sha256").update(JSON.stringify(response)).digest("base64"), () => response);
    });
  }
}

/** Adds the parts that `read` returns to the draft. A FormatError is stored as the draft's `fault`. */
export function addTo(draft: ResponseDraft, read: () => readonly PlacedPart[]): void {
  try {
    if (!draft.fault) for (const part of read()) draft.parts.push(part);
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    draft.fault = error;
  }
}
