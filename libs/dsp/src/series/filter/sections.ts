import type { Complex } from "@seisq/core";
import type { Cascade, Section } from "@seisq/kernels";
import { minus, modulus } from "./complex.js";
import { timeConstant, type FilterRoots } from "./design.js";

/** After this many time constants, the error from a wrong initial state has decayed to about 1e-13 of the signal. */
const SETTLING = 30;

/** 1 + c1/z + c2/z², and one of its roots. */
interface Factor {
  readonly root: Complex;
  readonly c1: number;
  readonly c2: number;
  readonly isSingle?: boolean;
}

/**
 * Pairs the smallest real root with the largest. A band-pass section then gets the zeros 1 and −1, which are the
 * cheapest to compute.
 */
function factorsOf(roots: readonly Complex[]): Factor[] {
  const factors: Factor[] = roots
    .filter(([, im]) => im > 0)
    .map((root) => ({ root, c1: -2 * root[0], c2: root[0] ** 2 + root[1] ** 2 }));
  const real = roots.flatMap(([re, im]) => (im === 0 ? [re] : [])).sort((a, b) => a - b);
  while (real.length > 0) {
    const greatest = real.pop()!;
    const least = real.shift();
    const other = least ?? 0;
    factors.push({ root: [greatest, 0], c1: -(greatest + other), c2: greatest * other, isSingle: least === undefined });
  }
  return factors;
}

/** Second-order sections, each pair of poles with the nearest zeros. */
export function toCascade(roots: FilterRoots): Cascade {
  const zeros = factorsOf(roots.zeros);
  const sharpestFirst = factorsOf(roots.poles).sort((a, b) => modulus(b.root) - modulus(a.root));
  const paired = sharpestFirst.map((pole) => {
    const distance = (zero: Factor): number =>
      !zero.isSingle === !pole.isSingle ? modulus(minus(zero.root, pole.root)) : Infinity;
    const zero = zeros.sort((a, b) => distance(a) - distance(b)).shift()!;
    const section: Section = [zero.c1, zero.c2, pole.c1, pole.c2];
    return { section, fromZeroHz: modulus(minus(pole.root, [1, 0])) };
  });

  // Alternate low- and high-frequency sections. Several of one kind in a row would attenuate part of a wide band below
  // the rounding error.
  paired.sort((a, b) => a.fromZeroHz - b.fromZeroHz);
  const sections = paired.map((_, at) => paired.at(at % 2 === 0 ? at / 2 : -(at + 1) / 2)!.section);
  return {
    gain: roots.gain,
    sections,
    settleCount: Math.ceil(SETTLING * timeConstant(roots)) + 2 * roots.poles.length,
  };
}
