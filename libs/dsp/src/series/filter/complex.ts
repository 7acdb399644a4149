import type { Complex } from "@seisq/core";

export const ONE: Complex = [1, 0];

export const plus = (a: Complex, b: Complex): Complex => [a[0] + b[0], a[1] + b[1]];
export const minus = (a: Complex, b: Complex): Complex => [a[0] - b[0], a[1] - b[1]];
export const scale = (a: Complex, factor: number): Complex => [a[0] * factor, a[1] * factor];
export const times = (a: Complex, b: Complex): Complex => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
export const conjugate = (a: Complex): Complex => [a[0], -a[1]];
export const modulus = (a: Complex): number => Math.hypot(a[0], a[1]);
export const over = (a: Complex, b: Complex): Complex => scale(times(a, conjugate(b)), 1 / (b[0] ** 2 + b[1] ** 2));
export const product = (factors: readonly Complex[]): Complex => factors.reduce(times, ONE);

export function squareRoot(a: Complex): Complex {
  const larger = Math.sqrt((modulus(a) + Math.abs(a[0])) / 2);
  if (larger === 0) return [0, 0];
  const smaller = a[1] / (2 * larger);
  return a[0] >= 0 ? [larger, smaller] : [smaller, larger];
}
