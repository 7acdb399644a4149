// Finds the station that each pick of a catalogue belongs to.
import {
  counted,
  getOrAdd,
  groupBy,
  PREDICTED_SUFFIX,
  someOf,
  splitId,
  stationOf,
  type CatalogEvent,
  type PhasePick,
} from "@seisq/core";
import type { Inventory } from "@seisq/sources";
import { choosePicks } from "./pick-choice.js";

/** What catalogues write for a network that they do not know. The ISC's IR stands for its registry of stations. */
const PLACEHOLDER_NETWORKS = ["", "IR", "NA", "XX"];
/** Readings of amplitudes, directions and the end of the coda, by their names in the IASPEI standard and in SEISAN. */
const NO_ARRIVAL = /^(?:A|I[AV]|BAZ|END$)/;
const MAX_STATIONS_NAMED = 20;

const isArrival = ({ phase, timeUs }: PhasePick): boolean =>
  Number.isFinite(timeUs) && !NO_ARRIVAL.test(phase) && !phase.endsWith(PREDICTED_SUFFIX);

export class StationPicks {
  /** The channels of each NET.STA. */
  readonly #channels: Map<string, string[]>;
  /** The NET.STA of each station code. */
  readonly #stationsByCode: Map<string, string[]>;
  readonly #inventory: Inventory | undefined;
  readonly #added = new Map<CatalogEvent, PhasePick[]>();
  #latest: { readonly event: CatalogEvent; readonly byStation: Map<string, PhasePick[]> } | undefined;

  /** `ids` are the channels that the source has. Those of the metadata count too. */
  constructor(ids: readonly string[], inventory: Inventory | undefined) {
    this.#inventory = inventory;
    this.#channels = groupBy([...new Set([...ids, ...(inventory?.ids() ?? [])])], stationOf);
    this.#stationsByCode = groupBy([...this.#channels.keys()], (station) => splitId(station).station);
  }

  channelsOf(station: string): readonly string[] {
    return this.#channels.get(station) ?? [];
  }

  #mayHaveRecorded(station: string, timeUs: number): boolean {
    const epochs = this.channelsOf(station).flatMap((id) => this.#inventory?.epochsOf(id) ?? []);
    return (
      epochs.length === 0 ||
      epochs.some(({ startUs = -Infinity, endUs = Infinity }) => startUs <= timeUs && timeUs < endUs)
    );
  }

  /** The NET.STA of each station that a pick may be of. It belongs to one only if there is no other. */
  candidatesFor({ id, timeUs }: PhasePick): string[] {
    const { network, station } = splitId(id);
    const namesakes = this.#stationsByCode.get(station) ?? [];
    if (namesakes.includes(`${network}.${station}`)) return [`${network}.${station}`];
    // Some formats of waveforms have no code for the network.
    if (!PLACEHOLDER_NETWORKS.includes(network)) return namesakes.filter((name) => name === `.${station}`);
    return namesakes.length > 1 ? namesakes.filter((name) => this.#mayHaveRecorded(name, timeUs)) : namesakes;
  }

  /** Sorts picks by their NET.STA, and leaves out those that belong to none. */
  byStation(picks: readonly PhasePick[]): Map<string, PhasePick[]> {
    const byStation = new Map<string, PhasePick[]>();
    for (const pick of picks.filter(isArrival)) {
      const [station, other] = this.candidatesFor(pick);
      if (station !== undefined && other === undefined) getOrAdd(byStation, station, () => []).push(pick);
    }
    return byStation;
  }

  /** Gives an event a pick that its catalogue does not list under it. */
  add(event: CatalogEvent, pick: PhasePick): void {
    getOrAdd(this.#added, event, () => []).push(pick);
    this.#latest = undefined;
  }

  /** The picks to keep for a channel. It is quickest to ask for all channels of an event in a row. */
  at(event: CatalogEvent, id: string): PhasePick[] {
    if (this.#latest?.event !== event)
      this.#latest = { event, byStation: this.byStation([...event.picks, ...(this.#added.get(event) ?? [])]) };
    return choosePicks(this.#latest.byStation.get(stationOf(id)) ?? [], id);
  }

  /** Counts and names the picks that belong to no station. It is undefined if there are none. */
  warningOf(picks: Iterable<PhasePick>): string | undefined {
    const counts = new Map<string, number>();
    let total = 0;
    for (const pick of picks) {
      const candidates = this.candidatesFor(pick);
      if (candidates.length === 1 || !isArrival(pick)) continue;
      const name = stationOf(pick.id).replace(/^\./, "");
      const words = candidates.length === 0 ? name : `${name}, which may be ${candidates.sort().join(" or ")}`;
      counts.set(words, (counts.get(words) ?? 0) + 1);
      total++;
    }
    const named = [...counts].sort(([, a], [, b]) => b - a).map(([words, count]) => `${words} (${count})`);
    return total === 0
      ? undefined
      : `${counted(total, "pick")} matched no station: ${someOf(named, MAX_STATIONS_NAMED)}`;
  }
}
