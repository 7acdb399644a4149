// Analogue low-pass filters with their corner at 1 rad/s.

import type { Complex } from "@seisq/core";
import { conjugate, ONE, over, plus, scale, times } from "./complex.js";

export interface Prototype {
  readonly zeros: Complex[];
  readonly poles: Complex[];
  readonly atZeroHz: number;
}

/** π(2i − 1)/2n, for the roots that come in pairs. */
const angles = (order: number): number[] =>
  Array.from({ length: order >> 1 }, (_, at) => (Math.PI * (2 * at + 1)) / (2 * order));

const withConjugates = (roots: Complex[]): Complex[] => roots.flatMap((root) => [root, conjugate(root)]);
const epsilon = (decibels: number): number => Math.sqrt(Math.expm1((decibels / 10) * Math.LN10));
const rippleTrough = (order: number, decibels: number): number => (order % 2 === 0 ? 10 ** (-decibels / 20) : 1);

function onEllipse(order: number, width: number, height: number): Complex[] {
  const pairs = withConjugates(angles(order).map((angle) => [-width * Math.sin(angle), height * Math.cos(angle)]));
  return order % 2 === 1 ? [...pairs, [-width, 0]] : pairs;
}

function butterworth(order: number): Prototype {
  return { zeros: [], poles: onEllipse(order, 1, 1), atZeroHz: 1 };
}

function chebyshev1(order: number, passRipple: number): Prototype {
  const mu = Math.asinh(1 / epsilon(passRipple)) / order;
  return {
    zeros: [],
    poles: onEllipse(order, Math.sinh(mu), Math.cosh(mu)),
    atZeroHz: rippleTrough(order, passRipple),
  };
}

function chebyshev2(order: number, _passRipple: number, stopRipple: number): Prototype {
  const mu = Math.asinh(epsilon(stopRipple)) / order;
  return {
    zeros: withConjugates(angles(order).map((angle) => [0, 1 / Math.cos(angle)])),
    poles: onEllipse(order, Math.sinh(mu), Math.cosh(mu)).map((pole) => over(ONE, pole)),
    atZeroHz: 1,
  };
}

/**
 * The descending Landen sequence of a modulus, excluding the modulus itself. Passing the complement avoids losing
 * precision near 1.
 */
function landen(modulus: number, complement: number): number[] {
  const sequence: number[] = [];
  while (modulus >= 1e-16 && sequence.length < 64) {
    modulus = (modulus / (1 + complement)) ** 2;
    complement = (2 * Math.sqrt(complement)) / (1 + complement);
    sequence.push(modulus);
  }
  return sequence;
}

/** Turns a sine or cosine into the Jacobi function of the sequence's modulus. */
const ascend = (value: Complex, sequence: readonly number[]): Complex =>
  sequence.reduceRight((w, k) => over(scale(w, 1 + k), plus(ONE, scale(times(w, w), k))), value);

function elliptic(order: number, passRipple: number, stopRipple: number): Prototype {
  const q = epsilon(passRipple) / epsilon(stopRipple);
  const c = Math.sqrt(1 - q * q);
  const ofC = landen(c, q);
  const complement = angles(order).reduce((all, angle) => all * ascend([Math.sin(angle), 0], ofC)[0] ** 4, c ** order);
  const k = Math.sqrt(1 - complement ** 2);
  const ofK = landen(k, complement);

  let y = 1 / epsilon(passRipple);
  let previous = q;
  for (const next of landen(q, c)) {
    y = (2 * y) / ((1 + next) * (1 + Math.hypot(1, previous * y)));
    previous = next;
  }
  const v = Math.asinh(y) / order;
  const pole = (cos: number, sin: number): Complex =>
    times([0, 1], ascend([cos * Math.cosh(v), sin * Math.sinh(v)], ofK));
  const pairs = withConjugates(angles(order).map((angle) => pole(Math.cos(angle), Math.sin(angle))));
  return {
    zeros: withConjugates(angles(order).map((angle) => [0, 1 / (k * ascend([Math.cos(angle), 0], ofK)[0])])),
    poles: order % 2 === 1 ? [...pairs, pole(0, 1)] : pairs,
    atZeroHz: rippleTrough(order, passRipple),
  };
}

export const PROTOTYPES = { butterworth, chebyshev1, chebyshev2, elliptic };
