// SeisComP keeps events, origins, mechanisms and picks side by side, and they refer to each other by id.
import { counted } from "@seisq/core";
import type { Contents } from "../common/format.js";
import { EventCollector } from "../events/collector.js";
import { parseUsed, readEvent, type Dialect } from "../quakeml/event.js";
import type { EventElements } from "../quakeml/preferred.js";
import type { XmlElement, XmlPart } from "../xml/index.js";

const SEISCOMP: Dialect = {
  powerToKm: 0,
  magnitudeValue: "magnitude",
  originUncertainty: "uncertainty",
  timeWeight: "weight",
};

/** The elements of one name by their ids. Each is parsed only when an event refers to it. */
class Referred {
  readonly #name: string;
  readonly #collector: EventCollector;
  readonly #parts = new Map<string, XmlPart>();
  readonly #unused: Set<XmlPart>;

  constructor(parts: readonly XmlPart[], name: string, collector: EventCollector) {
    this.#name = name;
    this.#collector = collector;
    for (const part of parts.filter((each) => each.name === name)) {
      const id = collector.attempt(`the ${name}`, () => part.parse(part.children()).attribute("publicID"));
      if (id) this.#parts.set(id, part);
    }
    this.#unused = new Set(this.#parts.values());
  }

  /** A file may leave out what its events refer to, such as all picks. */
  withIds(ids: readonly (string | undefined)[]): XmlElement[] {
    const parts = [...new Set(ids)].flatMap((id) => this.#parts.get(id ?? "") ?? []);
    for (const part of parts) this.#unused.delete(part);
    return parts.map(parseUsed);
  }

  reportUnused(): void {
    const [first] = this.#unused;
    if (!first) return;
    const detail = `left out: ${counted(this.#unused.size, this.#name)} that no event refers to`;
    this.#collector.note("warning", first.place, detail);
  }
}

/** Reads the children of a document's <EventParameters>. */
export function readScmlEvents(parts: readonly XmlPart[], file: string): Contents {
  const collector = new EventCollector();
  const allOrigins = new Referred(parts, "origin", collector);
  const allMechanisms = new Referred(parts, "focalMechanism", collector);
  const allPicks = new Referred(parts, "pick", collector);

  function elementsOf(event: XmlElement): EventElements {
    const idsAt = (...names: string[]): string[] => names.flatMap((name) => event.all(name)).map(({ text }) => text);
    const mechanisms = allMechanisms.withIds(idsAt("focalMechanismReference", "preferredFocalMechanismID"));
    const origins = allOrigins.withIds([
      ...idsAt("originReference", "preferredOriginID"),
      ...mechanisms.map((mechanism) => mechanism.textAt("momentTensor", "derivedOriginID")),
    ]);
    const arrivals = origins.flatMap((origin) => origin.all("arrival"));
    const picks = allPicks.withIds(arrivals.map((arrival) => arrival.textAt("pickID")));
    return { event, origins, mechanisms, picks, magnitudes: origins.flatMap((origin) => origin.all("magnitude")) };
  }

  for (const part of parts.filter(({ name }) => name === "event"))
    collector.attempt("the event", () =>
      collector.add(readEvent(part, elementsOf(part.parse()), SEISCOMP, collector), part),
    );
  allOrigins.reportUnused();
  allPicks.reportUnused();
  return collector.finish(file);
}
