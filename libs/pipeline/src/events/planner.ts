import { canonicalJson, digestOf } from "@seisq/archive";
import { dayOf, daySpan, idMatcher, SeisHdr, SeisSrc, type CatalogEvent, type Span } from "@seisq/core";
import { encodeSeis } from "@seisq/formats";
import { travelTimeVersion, type LatLon } from "@seisq/quake";
import { toPlain, type Input } from "../catalog/file-index.js";
import type { JobEvents } from "../job/job.js";
import { marginFor } from "../plan/days.js";
import { hourDigests, reachOf } from "../plan/fingerprint.js";
import { warnOfSteps } from "../plan/step-warnings.js";
import { Units, type Unit } from "../plan/units.js";
import type { Run } from "../run/run.js";
import type { Supply } from "../run/supply.js";
import { renamed } from "../sources/source-index.js";
import { widened } from "../stages/cut.js";
import type { CommitTerms, Order } from "../stages/order.js";
import type { Outcome } from "../stages/outcome.js";
import { MAX_MARGIN_US } from "../steps/recipe.js";
import { eventFingerprint, type EventPart, type EventWindow } from "./event-task.js";
import { noiseWindow, sight, type Rejection, type Sighting } from "./windows.js";

/** One file to be: an event, or the noise before one. */
export interface Target {
  readonly id: string;
  readonly event: CatalogEvent;
  /** Null if no window before the event is clear. */
  readonly noise?: Span | null;
  readonly originUs: number;
}

export interface EventPlan {
  readonly fingerprint: string;
  /** What the fingerprint would be if each input were changed in some way. */
  readonly fingerprintFrom: (change: (input: Input) => Input) => string;
  /** A row for each window that gives nothing. */
  readonly rejected: Outcome[];
  /** A centre failed or refused to say what it has for a window, so the source may have more than it seems to. */
  readonly isUnanswered: boolean;
  readonly windows: (Omit<EventWindow, "inputs"> & { readonly inputs: Input[] })[];
  part(terms: CommitTerms): EventPart;
}

export function targetsOf(asked: JobEvents, events: readonly CatalogEvent[], originsUs: readonly number[]): Target[] {
  return events.flatMap((event): Target[] => {
    const { id, ot } = event.hdr;
    if (!asked.noise || Number.isNaN(ot)) return [{ id, event, originUs: ot }];
    const noise = noiseWindow(asked, ot, originsUs) ?? null;
    return [
      { id: `${id}.noise`, event, noise, originUs: noise?.startUs ?? ot },
      { id, event, originUs: ot },
    ];
  });
}

function headersOf({ id, event, noise, originUs }: Target): [SeisHdr, SeisSrc] {
  if (noise === undefined) return [event.hdr, event.source];
  return [
    new SeisHdr({ id, ot: originUs, typ: "noise", src: id, misc: new Map([["seisq.event", event.publicId]]) }),
    new SeisSrc(),
  ];
}

export class EventPlanner {
  readonly #run: Run;
  readonly #asked: JobEvents;
  readonly #supply: Supply;
  readonly #units: Units;
  readonly #all: Unit[];
  readonly #recipe: string;

  constructor(run: Run, supply: Supply, order: Order) {
    const { source, inventory, downloads } = supply;
    this.#run = run;
    this.#asked = run.job.events!;
    this.#supply = supply;
    this.#units = new Units(order, run.job.channels);
    const named = run.job.channels && inventory ? inventory.ids().filter(idMatcher(run.job.channels)) : [];
    this.#all = this.#units.divide(downloads?.ids() ?? [...source.ids(), ...named], []);
    warnOfSteps(run, supply, this.#units, this.#all);
    this.#recipe = travelTimeVersion(this.#asked.model);
  }

  /** From the metadata or else from the files' own headers. Null if the channel was not there at the time. */
  #placeOf(ids: readonly string[], timeUs: number): LatLon | undefined | null {
    const { source, inventory, downloads } = this.#supply;
    const day = daySpan(dayOf(timeUs));
    if (downloads && !ids.some((id) => downloads.offers(id, { startUs: timeUs, endUs: timeUs + 1 }))) return null;
    for (const id of ids) {
      const epoch = inventory
        ?.epochsOf(id)
        .find(({ startUs = -Infinity, endUs = Infinity }) => startUs <= timeUs && timeUs < endUs);
      const { latitude, longitude } = epoch?.latitude === undefined ? (epoch?.site ?? {}) : epoch;
      if (latitude !== undefined && longitude !== undefined) return [latitude, longitude];
    }
    const near = source.inputs(ids, widened(day, day.endUs - day.startUs));
    for (const { root, streams } of near) {
      const placed = streams.find(([id, , lat]) => lat !== undefined && ids.includes(renamed(source.roots[root]!, id)));
      if (placed) return [placed[2]!, placed[3]!];
    }
    return near.length === 0 && ids.some((id) => inventory?.epochsOf(id).length) ? null : undefined;
  }

  /** Every unit that was there at the time, with its window or the reason for none. */
  *sightings({ event, noise }: Target): Generator<[Unit, Sighting | Rejection]> {
    const seen = new Map<string, Sighting | Rejection>();
    for (const unit of this.#all) {
      const place = this.#placeOf(unit.ids, event.hdr.ot);
      if (place === null) continue;
      const station = `${unit.ids[0]!.split(".", 2).join()} ${place?.join()}`;
      const found =
        seen.get(station) ?? seen.set(station, sight(this.#asked, event, unit.ids[0]!, place)).get(station)!;
      if (noise === undefined) yield [unit, found];
      else if ("span" in found)
        yield [
          unit,
          noise
            ? { span: noise, path: found.path, picks: [], predicted: {} }
            : { reason: "no window before the event is clear of other events", isByRule: true },
        ];
    }
  }

  /** What must be downloaded, by id. */
  wanted(targets: readonly Target[]): Map<string, Span[]> {
    const spans = new Map<string, Span[]>();
    for (const target of targets) {
      for (const [{ ids }, found] of this.sightings(target)) {
        for (const id of "span" in found ? ids : []) {
          const marginUs = Math.min(
            MAX_MARGIN_US,
            this.#units.course(ids).route.marginUs(this.#supply.downloads!.rateOf(id)),
          );
          const span = widened((found as Sighting).span, marginUs);
          if (!spans.get(id)?.push(span)) spans.set(id, [span]);
        }
      }
    }
    return spans;
  }

  #lack(id: string, { span }: Sighting): Pick<Outcome, "state" | "reason"> {
    const excuse = [span.startUs, span.endUs]
      .map((timeUs) => this.#supply.downloads?.excuse(id, dayOf(timeUs)))
      .find(Boolean);
    if (excuse && excuse.state !== "partial") return excuse;
    const damage = this.#supply.source.damageWithin([id], span);
    return damage
      ? { state: "failed", reason: damage }
      : { state: "absent", reason: "the source has no samples in the window" };
  }

  plan(target: Target): EventPlan {
    const { source, inventory } = this.#supply;
    const [windows, rejected] = [[] as EventPlan["windows"], [] as Outcome[]];
    const unwanted: string[] = [];
    let isUnanswered = false;
    for (const [unit, found] of this.sightings(target)) {
      const reject = (id: string, why: Pick<Outcome, "state" | "reason">): void =>
        void rejected.push({ id, coverage: 0, state: why.state, reason: why.reason });
      const all = this.#units.course(unit.ids).outputs;
      if (!("span" in found)) {
        for (const id of all) reject(id, { state: found.isByRule ? "absent" : "failed", reason: found.reason });
        if (found.isByRule) unwanted.push(...unit.ids, ...all);
        continue;
      }
      isUnanswered ||= !!this.#supply.downloads?.isUnansweredNear(unit.ids, dayOf(found.span.startUs));
      const ids = unit.ids.filter((id) => source.inputs([id], found.span).length > 0);
      const { route, outputs, digest } = this.#units.course(ids);
      for (const id of all)
        if (!outputs.includes(id)) reject(id, this.#lack(unit.ids.includes(id) ? id : unit.ids[0]!, found));
      if (outputs.length === 0) continue;
      const marginUs = marginFor(this.#run, route, source.inputs(ids, found.span));
      const described = route.seesMetadata ? widened(found.span, marginUs) : found.span;
      const epochs = inventory ? Object.fromEntries(ids.map((id) => [id, inventory.spans(id, described)])) : {};
      windows.push({
        ...found,
        ids,
        outputs,
        recipe: digest,
        marginUs,
        epochs,
        inputs: source.inputs(ids, reachOf(found.span, marginUs)),
      });
    }

    const [hdr, src] = headersOf(target);
    const { notes, misc, ...origin } = hdr;
    // Positions say where in a file or on a server a number came from, which is not content.
    const stated = [
      { ...origin, loc: { ...hdr.loc, src: "" }, mag: { ...hdr.mag, src: "" } },
      { ...src, src: "", notes: [], misc: [] },
    ];
    const identity = digestOf(canonicalJson([stated, this.#recipe]));
    const fingerprintFrom: EventPlan["fingerprintFrom"] = (change) =>
      eventFingerprint(
        identity,
        windows,
        windows.map(({ ids, span, marginUs, inputs }) =>
          hourDigests(source.roots, inputs.map(change), ids, reachOf(span, marginUs)),
        ),
      );
    const fingerprint = fingerprintFrom((input) => input);
    const part = (terms: CommitTerms): EventPart => ({
      ...{ id: target.id, identity, fingerprint, unwanted },
      ...terms,
      headers: Buffer.concat(encodeSeis([hdr, src])).toString("base64"),
      windows: windows.map((window) => ({ ...window, inputs: window.inputs.map(toPlain) })),
    });
    return { fingerprint, fingerprintFrom, rejected, isUnanswered, windows, part };
  }
}
