import { SeisqError, type Complex } from "@seisq/core";
import { minus, modulus, ONE, over, plus, product, scale, squareRoot, times } from "./complex.js";
import { completeFilterOptions, type FilterOptions } from "./options.js";
import { PROTOTYPES, type Prototype } from "./prototypes.js";

/** H = gain · Π(z − zero) / Π(z − pole). */
export interface FilterRoots {
  readonly zeros: readonly Complex[];
  readonly poles: readonly Complex[];
  readonly gain: number;
}

const repeated = (count: number, ...roots: Complex[]): Complex[] => Array.from({ length: count }, () => roots).flat();

/** Π(at − zero) / Π(at − pole), on the real axis. */
function ratioAt(at: number, { zeros, poles }: Pick<FilterRoots, "zeros" | "poles">): number {
  const distances = (roots: readonly Complex[]): number => product(roots.map((root) => minus([at, 0], root)))[0];
  return distances(zeros) / distances(poles);
}

/** Moves a prototype to the corners `a` and `b`, which are already warped. */
function toBand(prototype: Prototype, type: Required<FilterOptions>["type"], a: number, b: number): FilterRoots {
  const { atZeroHz } = prototype;
  const excess = prototype.poles.length - prototype.zeros.length;
  const gain = atZeroHz / ratioAt(0, prototype);
  const moved = (move: (root: Complex) => Complex[], extra: Complex[], newGain: number): FilterRoots => ({
    zeros: [...prototype.zeros.flatMap(move), ...repeated(excess, ...extra)],
    poles: prototype.poles.flatMap(move),
    gain: newGain,
  });
  const split = (half: Complex): Complex[] => {
    const root = squareRoot(minus(times(half, half), [a * b, 0]));
    return [plus(half, root), minus(half, root)];
  };
  const origin: Complex = [0, 0];
  switch (type) {
    case "lowpass":
      return moved((root) => [scale(root, b)], [], gain * b ** excess);
    case "highpass":
      return moved((root) => [over([a, 0], root)], [origin], atZeroHz);
    case "bandpass":
      return moved((root) => split(scale(root, (b - a) / 2)), [origin], gain * (b - a) ** excess);
    case "bandstop":
      return moved((root) => split(over([(b - a) / 2, 0], root)), split(origin), atZeroHz);
  }
}

/** The digital filter for a rate, equal to that of SciPy's `iirfilter`. */
export function designFilter(options: FilterOptions, rateHz: number): FilterRoots {
  const { type, low, high, poles, design, passRipple, stopRipple } = completeFilterOptions(options);
  const top = type === "highpass" ? low : high;
  if (!(top < rateHz / 2)) {
    const nyquist = `the Nyquist frequency, which is ${rateHz / 2} Hz at ${rateHz} samples a second`;
    throw new SeisqError("processing", `the filter's corner at ${top} Hz must be below ${nyquist}`);
  }
  const warp = (hz: number): number => Math.tan((Math.PI * hz) / rateHz);
  const analogue = toBand(PROTOTYPES[design](poles, passRipple, stopRipple), type, warp(low), warp(high));
  const bilinear = (root: Complex): Complex => over(plus(ONE, root), minus(ONE, root));
  const digital = {
    zeros: [...analogue.zeros.map(bilinear), ...repeated(analogue.poles.length - analogue.zeros.length, [-1, 0])],
    poles: analogue.poles.map(bilinear),
    gain: analogue.gain * ratioAt(1, analogue),
  };
  // For poles closer to the unit circle than this, the rounding of the coefficients dominates the filter's behaviour.
  if (!digital.poles.every((pole) => modulus(pole) < 1 - 1e-12 && modulus(minus(pole, ONE)) > 1e-7)) {
    const advice = "use fewer poles, a wider band or a lower rate";
    throw new SeisqError("processing", `the filter would not be stable at ${rateHz} samples a second: ${advice}`);
  }
  return digital;
}

/** The number of samples over which the slowest pole decays by a factor of e. */
export const timeConstant = ({ poles }: FilterRoots): number => -1 / Math.log(Math.max(...poles.map(modulus)));

/**
 * The margin needed on each side of a window for its filtered samples to match those of one long run, within 1e-5 of
 * the peak.
 */
export function filterMarginSeconds(options: FilterOptions, rateHz: number): number {
  const roots = designFilter(options, rateHz);
  return (16 * timeConstant(roots) + roots.poles.length) / rateHz;
}
