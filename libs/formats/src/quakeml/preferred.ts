// SeisIO's rules for taking one focal mechanism, magnitude and origin from an event that has several. They choose
// among those that are not rejected.
import type { XmlElement } from "../xml/index.js";
import { parseDecimal } from "../xml/values.js";
import { TENSOR } from "./vocabulary.js";

/** An event with its solutions and picks. QuakeML has these inside the event, and SeisComP XML beside it. */
export interface EventElements {
  readonly event: XmlElement;
  readonly origins: readonly XmlElement[];
  readonly magnitudes: readonly XmlElement[];
  readonly mechanisms: readonly XmlElement[];
  readonly picks: readonly XmlElement[];
}

export interface Preferred {
  readonly mechanism?: XmlElement;
  readonly magnitude?: XmlElement;
  readonly origin?: XmlElement;
}

const withId = (elements: readonly XmlElement[], id: string | undefined): XmlElement | undefined =>
  id === undefined ? undefined : elements.find((element) => element.attribute("publicID") === id);

const measure = (element: XmlElement, ...path: string[]): number => parseDecimal(element.textAt(...path) ?? "") ?? NaN;

/** Measures of a mechanism's fit: the smaller the better, and NaN if not stated. */
const MISFITS: readonly ((mechanism: XmlElement) => number)[] = [
  (mechanism) => -measure(mechanism, "momentTensor", "varianceReduction"),
  (mechanism) => measure(mechanism, "momentTensor", "variance"),
  (mechanism) => Math.hypot(...TENSOR.map((name) => measure(mechanism, "momentTensor", "tensor", name, "uncertainty"))),
  (mechanism) => measure(mechanism, "misfit"),
];

/** Chooses the best-fitting mechanism, by the measure that the most tensors state. */
function bestFitting(mechanisms: readonly XmlElement[]): XmlElement | undefined {
  const candidates = mechanisms.filter((mechanism) => mechanism.child("momentTensor", "tensor"));
  const rankings = MISFITS.map((misfitOf) =>
    candidates
      .map((mechanism) => ({ mechanism, misfit: misfitOf(mechanism) }))
      .filter(({ misfit }) => !Number.isNaN(misfit))
      .sort((a, b) => a.misfit - b.misfit),
  );
  return rankings.sort((a, b) => b.length - a.length)[0]![0]?.mechanism ?? candidates[0];
}

export const isRejected = (element: XmlElement | undefined): boolean =>
  element?.textAt("evaluationStatus")?.toLowerCase() === "rejected";

/** Leaves out the elements that fail a test, unless all do. */
function unlessAll(elements: readonly XmlElement[], isWorse: (element: XmlElement) => boolean): readonly XmlElement[] {
  const better = elements.filter((element) => !isWorse(element));
  return better.length > 0 ? better : elements;
}

export function preferredOf({ event, ...all }: EventElements): Preferred {
  const mechanisms = unlessAll(all.mechanisms, isRejected);
  const origins = unlessAll(all.origins, isRejected);
  const isOfRejectedOrigin = (magnitude: XmlElement): boolean =>
    isRejected(withId(all.origins, magnitude.textAt("originID")));
  const magnitudes = unlessAll(unlessAll(all.magnitudes, isRejected), isOfRejectedOrigin);
  const mechanism =
    withId(mechanisms, event.textAt("preferredFocalMechanismID")) ?? bestFitting(mechanisms) ?? mechanisms[0];
  const derived = mechanism?.textAt("momentTensor", "derivedOriginID");
  const isMoment = (magnitude: XmlElement): boolean => /^mw/i.test(magnitude.textAt("type") ?? "");
  const ofDerived = derived ? magnitudes.filter((magnitude) => magnitude.textAt("originID") === derived) : [];
  const magnitude =
    withId(magnitudes, event.textAt("preferredMagnitudeID")) ??
    withId(magnitudes, derived) ??
    ofDerived.find(isMoment) ??
    ofDerived[0] ??
    magnitudes.findLast(isMoment) ??
    magnitudes[0];
  const origin = withId(origins, event.textAt("preferredOriginID")) ?? withId(origins, derived) ?? origins[0];
  return { mechanism, magnitude, origin };
}
