import type {
  Complex,
  Decimation,
  InstrumentResponse,
  PolynomialFilter,
  ResponseStage,
  StageFilter,
} from "@seisq/core";
import { Interner, withoutUndefined } from "../epochs/fields.js";
import type { XmlElement, XmlPart } from "../xml/index.js";
import { quoted } from "../xml/values.js";

type FilterWithUnits = Pick<ResponseStage, "filter" | "inputUnits" | "outputUnits">;

function required(element: XmlElement, ...path: string[]): number {
  return element.numberAt(...path) ?? element.fail(`<${element.name}> has no number for ${path.join("/") || "itself"}`);
}

const numbers = (element: XmlElement, name: string): number[] => element.all(name).map((each) => required(each));

const roots = (element: XmlElement, name: string): Complex[] =>
  element.all(name).map((root) => [required(root, "Real"), required(root, "Imaginary")]);

const unitsOf = (element: XmlElement | undefined): Pick<ResponseStage, "inputUnits" | "outputUnits"> => ({
  inputUnits: element?.textAt("InputUnits", "Name"),
  outputUnits: element?.textAt("OutputUnits", "Name"),
});

function domainOf(element: XmlElement, name: string): "rad/s" | "Hz" | "digital" {
  const type = element.textAt(name) ?? "";
  if (/digital/i.test(type)) return "digital";
  if (/hertz/i.test(type)) return "Hz";
  if (/radians/i.test(type)) return "rad/s";
  return (element.child(name) ?? element).fail(`${name} is ${quoted(type)}; expected RADIANS/SECOND, HERTZ or DIGITAL`);
}

function symmetryOf(element: XmlElement): "none" | "even" | "odd" {
  const symmetry = element.textAt("Symmetry")?.toLowerCase() ?? "none";
  if (symmetry === "none" || symmetry === "even" || symmetry === "odd") return symmetry;
  return element.child("Symmetry")!.fail(`Symmetry is ${quoted(symmetry)}; expected NONE, EVEN or ODD`);
}

const polynomialOf = (element: XmlElement): PolynomialFilter =>
  withoutUndefined({
    kind: "polynomial",
    coefficients: numbers(element, "Coefficient"),
    lowerFrequencyHz: element.numberAt("FrequencyLowerBound"),
    upperFrequencyHz: element.numberAt("FrequencyUpperBound"),
    lowerBound: element.numberAt("ApproximationLowerBound"),
    upperBound: element.numberAt("ApproximationUpperBound"),
    maximumError: element.numberAt("MaximumError"),
  });

const FILTERS: Readonly<Record<string, (element: XmlElement, listOf: (name: string) => number[]) => StageFilter>> = {
  PolesZeros: (element) => ({
    kind: "poles-zeros",
    domain: domainOf(element, "PzTransferFunctionType"),
    a0: element.numberAt("NormalizationFactor") ?? 1, // The schema's default.
    a0FrequencyHz: element.numberAt("NormalizationFrequency") ?? 0,
    poles: roots(element, "Pole"),
    zeros: roots(element, "Zero"),
  }),
  Coefficients: (element, listOf) => ({
    kind: "coefficients",
    domain: domainOf(element, "CfTransferFunctionType"),
    numerators: listOf("Numerator"),
    denominators: listOf("Denominator"),
  }),
  FIR: (element, listOf) => ({
    kind: "fir",
    symmetry: symmetryOf(element),
    coefficients: listOf("NumeratorCoefficient"),
  }),
  ResponseList: (element) => ({
    kind: "list",
    points: element
      .all("ResponseListElement")
      .map((point) => [required(point, "Frequency"), required(point, "Amplitude"), required(point, "Phase")]),
  }),
  Polynomial: polynomialOf,
};

const decimationOf = (element: XmlElement): Decimation => ({
  inputRateHz: element.numberAt("InputSampleRate") ?? 0,
  factor: element.numberAt("Factor") ?? 1,
  offset: element.numberAt("Offset") ?? 0,
  delaySeconds: element.numberAt("Delay") ?? 0,
  correctionSeconds: element.numberAt("Correction") ?? 0,
});

/** Reads the responses of one document. Responses, stages and filters with identical XML are parsed only once. */
export class ResponseReader {
  private readonly responses = new Interner<InstrumentResponse | undefined>();
  private readonly stages = new Interner<readonly [number: number, stage: ResponseStage]>();
  private readonly filters = new Interner<FilterWithUnits>();

  /** Undefined for an empty element. */
  read(part: XmlPart): InstrumentResponse | undefined {
    return this.responses.get(part.digest(), () => {
      const stageParts = part.children("Stage");
      const element = part.parse(stageParts);
      const stages = stageParts
        .map((stage) => this.stages.get(stage.digest(), () => this.stage(stage)))
        .filter(([, stage]) => Object.keys(stage).length > 0)
        .sort((a, b) => a[0] - b[0])
        .map(([, stage]) => stage);
      const overall = element.child("InstrumentSensitivity");
      const polynomial = element.child("InstrumentPolynomial");
      if (!overall && !polynomial && !stages.length) return undefined;
      return withoutUndefined({
        sensitivity: overall?.numberAt("Value"),
        sensitivityFrequencyHz: overall?.numberAt("Frequency"),
        ...unitsOf(overall ?? polynomial),
        polynomial: polynomial && polynomialOf(polynomial),
        stages,
      });
    });
  }

  private stage(part: XmlPart): readonly [number, ResponseStage] {
    const filterParts = part.children().filter(({ name }) => Object.hasOwn(FILTERS, name));
    const element = part.parse(filterParts);
    const [filter, second] = filterParts;
    if (second) element.fail(`a stage has both <${filter!.name}> and <${second.name}>`);
    const decimation = element.child("Decimation");
    const stage = withoutUndefined({
      ...(filter && this.filters.get(filter.digest(), () => filterOf(filter))),
      decimation: decimation && decimationOf(decimation),
      gain: element.numberAt("StageGain", "Value"),
      gainFrequencyHz: element.numberAt("StageGain", "Frequency"),
    });
    return [Number(element.attribute("number")), stage];
  }
}

const COEFFICIENT_NAMES = ["Numerator", "Denominator", "NumeratorCoefficient"];

/** Coefficients make up most of a large file, so they bypass the XML parser if all of them are plain numbers. */
function filterOf(part: XmlPart): FilterWithUnits {
  const plain = new Map(COEFFICIENT_NAMES.map((name) => [name, [] as number[]]));
  const listed = part.children().filter((child) => plain.get(child.name)?.push(child.plainNumber() ?? NaN));
  const allPlain = ![...plain.values()].some((values) => values.includes(NaN));
  const element = part.parse(allPlain ? listed : []);
  const listOf = (name: string): number[] => (allPlain ? plain.get(name)!.slice() : numbers(element, name));
  return { ...unitsOf(element), filter: FILTERS[element.name]!(element, listOf) };
}
