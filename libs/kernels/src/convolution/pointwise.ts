import { kernelModule } from "../module.js";
import { withScratch } from "../scratch.js";
import { isWide, type Floats } from "../floats.js";

const pointwise = kernelModule<{
  mix(wide: boolean, output: number, length: number, ...weightsAndSamples: number[]): number;
  modulus(wide: boolean, real: number, imaginary: number, length: number): void;
}>("pointwise");

/** Fills `output` with the weighted sum of one to three arrays of its precision. Returns how many sums are NaN. */
export function mixInto(output: Floats, terms: readonly (readonly [weight: number, samples: Floats])[]): number {
  return withScratch((scratch) => {
    const given = terms.map(([weight, samples]) => [weight, scratch.input(samples)] as const);
    const three = [0, 1, 2].flatMap((index) => given[index] ?? [0, given[0]![1]]);
    return pointwise().mix(isWide(output), scratch.output(output), output.length, ...three);
  });
}

/** Replaces each imaginary part by the modulus. Both arrays are of one precision. */
export function takeModulus(real: Floats, imaginary: Floats): void {
  withScratch((scratch) =>
    pointwise().modulus(isWide(real), scratch.input(real), scratch.inPlace(imaginary), real.length),
  );
}
