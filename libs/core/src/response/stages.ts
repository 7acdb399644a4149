import type { FirFilter, InstrumentResponse, ResponseStage } from "../epochs.js";

/**
 * The input unit of a response, as spelled in its file: that of the overall sensitivity, or else of the first stage
 * that has one.
 */
export function inputUnitsOf(response: InstrumentResponse | undefined): string | undefined {
  return response?.inputUnits ?? response?.stages.find((stage) => stage.inputUnits)?.inputUnits;
}

/** The sample rate after the last of these stages that states one. */
export function outputRateOf(stages: readonly ResponseStage[]): number | undefined {
  const last = stages.filter(({ decimation }) => decimation && decimation.inputRateHz > 0).at(-1)?.decimation;
  return last && last.inputRateHz / (last.factor || 1);
}

/**
 * A stage's input rate: as it states, or else the output rate of the earlier stages, or else the first stated input
 * rate.
 */
export function inputRateOf(stages: readonly ResponseStage[], index: number): number | undefined {
  return (
    stages[index]!.decimation?.inputRateHz ||
    outputRateOf(stages.slice(0, index)) ||
    stages.find(({ decimation }) => decimation?.inputRateHz)?.decimation?.inputRateHz
  );
}

/** All the coefficients of a FIR filter, of which a symmetric one lists half. */
export function firTaps({ symmetry, coefficients }: FirFilter): readonly number[] {
  if (symmetry === "none") return coefficients;
  return coefficients.concat([...coefficients].reverse().slice(symmetry === "odd" ? 1 : 0));
}
