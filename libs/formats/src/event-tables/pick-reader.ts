// Reads the picks in a row of a table.
import { SECOND_US, splitId, type PhasePick } from "@seisq/core";
import { idOfCodes, withoutUndefined } from "../epochs/fields.js";
import { copyString } from "../xml/element.js";
import { fail, keptTextIn, numberIn, textIn, type Column, type TableRow } from "./cells.js";
import { withCapitalWave, type PhaseColumns, type PickColumns } from "./pick-columns.js";
import { TimeReader, type TimeContext } from "./time-reader.js";

const meanings = (words: Readonly<Record<string, string>>): ReadonlyMap<string, string> =>
  new Map(Object.entries(words).flatMap(([meaning, all]) => all.split(" ").map((word) => [word, meaning] as const)));

const POLARITIES = meanings({ U: "u up c + positive compression 1 +1", D: "d down - negative dilatation -1" });
const ONSETS = meanings({ i: "i impulsive", e: "e emergent", q: "q questionable" });
const MODES = meanings({
  manual: "manual m reviewed",
  automatic: "automatic a auto autopicker",
  // These are no picks.
  predicted: "predicted estimated theoretical",
  rejected: "rejected",
});

/** A minus sign is a polarity here, and not the blank that it is elsewhere. */
const wordIn = ({ cells }: TableRow, column: Column | undefined): string =>
  (column && cells[column.at]?.trim().replace(/^'/, "").toLowerCase()) ?? "";

export class PickReader {
  readonly #columns: PickColumns;
  readonly #context: TimeContext;
  readonly #times: readonly TimeReader[];

  constructor(columns: PickColumns, context: TimeContext) {
    this.#columns = columns;
    this.#context = context;
    this.#times = columns.phases.map(({ time }) => new TimeReader(time, context));
  }

  /** A pick that cannot be read is reported, and left out. */
  picksIn(row: TableRow): PhasePick[] {
    const picks = this.#columns.phases.flatMap(
      (columns, index) =>
        this.#context.collector.attempt("the pick", () => this.#pickIn(row, columns, this.#times[index]!)) ?? [],
    );
    // A dataset may have one pick both under its wave and under its phase.
    return picks.filter((pick, at) => at === picks.findIndex(({ phase }) => phase === pick.phase));
  }

  #idIn(row: TableRow): string {
    const { station, network, location, channel } = this.#columns;
    const stated = textIn(row, station) ?? fail(row, "the station is missing");
    const codes = splitId(stated.includes(".") ? stated : `.${stated}`);
    return copyString(
      idOfCodes({
        // "NA" is a network's code, and not the blank that it is elsewhere.
        network: codes.network || (wordIn(row, network) === "na" ? "NA" : textIn(row, network)),
        station: codes.station,
        // A spreadsheet or pandas turns the location 00 into 0 or 0.0.
        location:
          codes.location ||
          textIn(row, location)?.replace(/^(\d\d?)(?:\.0)?$/, (_, digits: string) => digits.padStart(2, "0")),
        channel: codes.channel || textIn(row, channel),
      }),
    );
  }

  #timeIn(row: TableRow, { sample }: PhaseColumns, times: TimeReader): number {
    if (!sample) return times.timeUs(row);
    const index = numberIn(row, sample);
    if (index === undefined) return NaN;
    const rateHz = numberIn(row, this.#columns.rate) ?? 1 / (numberIn(row, this.#columns.interval) ?? NaN);
    const timeUs = times.timeUs(row) + Math.round((index / rateHz) * SECOND_US);
    return Number.isFinite(timeUs)
      ? timeUs
      : fail(row, `${sample.title} needs trace_start_time and trace_sampling_rate_hz`);
  }

  #pickIn(row: TableRow, columns: PhaseColumns, times: TimeReader): PhasePick | undefined {
    const { collector } = this.#context;
    const { phase } = columns;
    const timeUs = this.#timeIn(row, columns, times);
    const named =
      typeof phase === "string"
        ? (keptTextIn(row, columns.exactPhase) ?? phase)
        : phase.map((column) => keptTextIn(row, column)).find(Boolean);
    if (Number.isNaN(timeUs))
      return typeof phase === "string" || !named ? undefined : fail(row, "the time of the pick is missing");
    const mode = MODES.get(wordIn(row, columns.mode));
    if (mode === "predicted" || mode === "rejected")
      return void collector.noteOnce("skipped", row.place, `picks that are marked as ${mode} are left out`);

    const optional = (column: Column | undefined): number | undefined =>
      collector.attempt("the value", () => numberIn(row, column));
    const weight = optional(columns.weight);
    const score = optional(columns.score);
    const isUsedByWeight = weight === undefined ? undefined : weight > 0;
    return withoutUndefined({
      id: this.#idIn(row),
      phase: withCapitalWave(named ?? ""),
      timeUs,
      uncertaintySeconds: optional(columns.uncertainty),
      residualSeconds: optional(columns.residual),
      polarity: POLARITIES.get(wordIn(row, columns.polarity)),
      quality: ONSETS.get(wordIn(row, columns.onset)),
      mode: mode ?? (score === undefined ? undefined : "automatic"),
      weight: weight ?? score,
      isUsed: columns.isUsed ? /^(?:t|true|1|yes)$/.test(wordIn(row, columns.isUsed)) : isUsedByWeight,
    });
  }
}
