// The response elements of a SeisComP inventory, each of which is the filter and the gain of one stage.
import type { Complex, ResponseStage, StageFilter } from "@seisq/core";
import { withoutUndefined } from "../epochs/fields.js";
import type { XmlElement } from "../xml/index.js";
import { parseDecimal, quoted } from "../xml/values.js";

/** SEED's letters. */
const DOMAINS = { A: "rad/s", B: "Hz", D: "digital" } as const;
const SYMMETRIES = { A: "none", B: "odd", C: "even" } as const;

function chosen<Value>(element: XmlElement, name: string, choices: Readonly<Record<string, Value>>): Value {
  const letter = element.textAt(name)?.toUpperCase() ?? "A";
  if (Object.hasOwn(choices, letter)) return choices[letter]!;
  return element
    .child(name)!
    .fail(`<${name}> is ${quoted(letter)}; expected one of ${Object.keys(choices).join(", ")}`);
}

/** A list of numbers, in groups of `width`. `countName` is the element that says how many groups there should be. */
function numbersOf(element: XmlElement, name: string, countName: string, width = 1): number[] {
  const list = element.child(name);
  const values = (list?.text.match(/[^\s(),]+/g) ?? []).map(
    (word) => parseDecimal(word) ?? list!.fail(`<${name}> holds ${quoted(word)}, not a number`),
  );
  const stated = element.numberAt(countName) ?? Math.ceil(values.length / width);
  if (values.length !== stated * width)
    (list ?? element).fail(`<${name}> should have ${stated * width} numbers, but has ${values.length}`);
  return values;
}

function groupsOf<Group>(values: readonly number[], width: number): Group[] {
  return Array.from({ length: values.length / width }, (_, at) => values.slice(at * width, (at + 1) * width) as Group);
}

const rootsOf = (element: XmlElement, name: string, countName: string): Complex[] =>
  groupsOf(numbersOf(element, name, countName, 2), 2);

const FILTERS: Readonly<Record<string, (element: XmlElement) => StageFilter>> = {
  responsePAZ: (element) => ({
    kind: "poles-zeros",
    domain: chosen(element, "type", DOMAINS),
    a0: element.numberAt("normalizationFactor") ?? 1,
    a0FrequencyHz: element.numberAt("normalizationFrequency") ?? 0,
    poles: rootsOf(element, "poles", "numberOfPoles"),
    zeros: rootsOf(element, "zeros", "numberOfZeros"),
  }),
  responseFIR: (element) => ({
    kind: "fir",
    symmetry: chosen(element, "symmetry", SYMMETRIES),
    coefficients: numbersOf(element, "coefficients", "numberOfCoefficients"),
  }),
  responseIIR: (element) => ({
    kind: "coefficients",
    domain: chosen(element, "type", DOMAINS),
    numerators: numbersOf(element, "numerators", "numberOfNumerators"),
    denominators: numbersOf(element, "denominators", "numberOfDenominators"),
  }),
  responseFAP: (element) => ({ kind: "list", points: groupsOf(numbersOf(element, "tuples", "numberOfTuples", 3), 3) }),
  responsePolynomial: (element) =>
    withoutUndefined({
      kind: "polynomial",
      coefficients: numbersOf(element, "coefficients", "numberOfCoefficients"),
      lowerBound: element.numberAt("approximationLowerBound"),
      upperBound: element.numberAt("approximationUpperBound"),
      maximumError: element.numberAt("approximationError"),
    }),
};

export const isResponseElement = (name: string): boolean => Object.hasOwn(FILTERS, name);

/** A stage without its units and its rate, which depend on where it is used. */
export interface ResponsePart {
  readonly stage: Pick<ResponseStage, "filter" | "gain" | "gainFrequencyHz">;
  readonly factor: number;
  /** Both count samples of the stage's input. */
  readonly delay: number;
  readonly correction: number;
}

export function responsePartOf(element: XmlElement): ResponsePart {
  const gain = element.numberAt("gain");
  const gainFrequencyHz = gain === undefined ? undefined : (element.numberAt("gainFrequency") ?? 0);
  return {
    stage: withoutUndefined({ filter: FILTERS[element.name]!(element), gain, gainFrequencyHz }),
    factor: element.numberAt("decimationFactor") || 1,
    delay: element.numberAt("delay") ?? 0,
    correction: element.numberAt("correction") ?? 0,
  };
}
