import {
  inputUnitsOf,
  type Complex,
  type InstrumentResponse,
  type PolynomialFilter,
  type ResponseStage,
  type StageFilter,
} from "@seisq/core";
import { block, leaf, row, type Markup } from "./markup.js";

const POLE_ZERO_TYPES = {
  "rad/s": "LAPLACE (RADIANS/SECOND)",
  Hz: "LAPLACE (HERTZ)",
  digital: "DIGITAL (Z-TRANSFORM)",
};
const COEFFICIENT_TYPES = { "rad/s": "ANALOG (RADIANS/SECOND)", Hz: "ANALOG (HERTZ)", digital: "DIGITAL" };

const units = (input: string | undefined, output: string | undefined): Markup[] => [
  row("InputUnits", [leaf("Name", input ?? "")]),
  row("OutputUnits", [leaf("Name", output ?? "")]),
];

const leaves = (name: string, values: readonly number[]): Markup => values.map((value) => leaf(name, value));

const roots = (name: string, values: readonly Complex[], first: number): Markup =>
  values.map(([re, im], index) => row(name, [leaf("Real", re), leaf("Imaginary", im)], { number: first + index }));

const polynomialFields = (filter: PolynomialFilter): Markup => [
  leaf("ApproximationType", "MACLAURIN"),
  leaf("FrequencyLowerBound", filter.lowerFrequencyHz ?? 0),
  leaf("FrequencyUpperBound", filter.upperFrequencyHz ?? 0),
  leaf("ApproximationLowerBound", filter.lowerBound ?? 0),
  leaf("ApproximationUpperBound", filter.upperBound ?? 0),
  leaf("MaximumError", filter.maximumError ?? 0),
  filter.coefficients.length ? leaves("Coefficient", filter.coefficients) : leaf("Coefficient", 0),
];

/** The schema allows phases from -360 to 360 degrees. */
const phaseInRange = (degrees: number): number => (Math.abs(degrees) > 360 ? degrees % 360 : degrees);

function filterMarkup(filter: StageFilter, unitMarkup: Markup): Markup {
  switch (filter.kind) {
    case "poles-zeros":
      return block("PolesZeros", [
        unitMarkup,
        leaf("PzTransferFunctionType", POLE_ZERO_TYPES[filter.domain]),
        leaf("NormalizationFactor", filter.a0),
        leaf("NormalizationFrequency", filter.a0FrequencyHz),
        roots("Zero", filter.zeros, 0),
        roots("Pole", filter.poles, filter.zeros.length),
      ]);
    case "coefficients":
      return block("Coefficients", [
        unitMarkup,
        leaf("CfTransferFunctionType", COEFFICIENT_TYPES[filter.domain]),
        leaves("Numerator", filter.numerators),
        leaves("Denominator", filter.denominators),
      ]);
    case "fir":
      return block("FIR", [
        unitMarkup,
        leaf("Symmetry", filter.symmetry.toUpperCase()),
        leaves("NumeratorCoefficient", filter.coefficients),
      ]);
    case "list":
      return block("ResponseList", [
        unitMarkup,
        filter.points.map(([frequency, amplitude, phase]) =>
          row("ResponseListElement", [
            leaf("Frequency", frequency),
            leaf("Amplitude", amplitude),
            leaf("Phase", phaseInRange(phase)),
          ]),
        ),
      ]);
    case "polynomial":
      return block("Polynomial", [unitMarkup, polynomialFields(filter)]);
  }
}

function stageMarkup(stage: ResponseStage, index: number): Markup {
  const { filter, decimation, gain = 1, gainFrequencyHz = 0 } = stage;
  const sampling = decimation && [
    leaf("InputSampleRate", decimation.inputRateHz),
    leaf("Factor", Math.round(decimation.factor)),
    leaf("Offset", Math.round(decimation.offset)),
    leaf("Delay", decimation.delaySeconds),
    leaf("Correction", decimation.correctionSeconds),
  ];
  return block(
    "Stage",
    [
      filter && filterMarkup(filter, units(stage.inputUnits, stage.outputUnits)),
      // From version 1.1 on, a polynomial stage has neither.
      filter?.kind !== "polynomial" && [
        sampling && row("Decimation", sampling),
        row("StageGain", [leaf("Value", gain), leaf("Frequency", gainFrequencyHz)]),
      ],
    ],
    { number: index + 1 },
  );
}

/** The XML of a response that {@link completeResponse} has filled in. */
export function responseMarkup(response: InstrumentResponse, withStages: boolean): string {
  const { sensitivity, sensitivityFrequencyHz = 0, polynomial, stages } = response;
  const output = response.outputUnits ?? stages.filter((stage) => stage.outputUnits).at(-1)?.outputUnits;
  const overallUnits = units(inputUnitsOf(response), output);
  const overall = [leaf("Value", sensitivity), leaf("Frequency", sensitivityFrequencyHz), overallUnits];
  return block("Response", [
    polynomial
      ? block("InstrumentPolynomial", [overallUnits, polynomialFields(polynomial)])
      : sensitivity !== undefined && block("InstrumentSensitivity", overall),
    withStages && stages.map(stageMarkup),
  ]);
}
