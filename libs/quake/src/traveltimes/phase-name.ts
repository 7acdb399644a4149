import { SeisqError } from "@seisq/core";
import type { Wave } from "./models.js";

/** A part of a ray that travels as one kind of wave, and the interface that follows it in the phase name. */
export interface Leg {
  readonly wave: Wave;
  /** Written in lower case: the leg only goes up. */
  readonly upward: boolean;
  /** Turning in the crust (g) or lower crust (b), along the Moho (n), diffracted, or only going down (ed). */
  readonly kind: "" | "g" | "b" | "n" | "diff" | "ed";
  readonly then?: {
    readonly action: "reflect-up" | "reflect-down" | "cross";
    /** The Moho (m), the top of the outer (c) or inner (i) core, or a depth in km. */
    readonly at: "m" | "c" | "i" | number;
  };
}

export interface PhaseName {
  readonly legs: readonly Leg[];
  /** Of a core phase with a caustic, only the branch of shallower (ab) or deeper (bc) rays. */
  readonly branch?: "ab" | "bc";
}

const MAX_NAME_LENGTH = 64;
const LEG = /([PSKIJpsk])(diff?|ed|[gbn*])?(?:([v^]?)([mci]|\d+(?:\.\d+)?))?/y;
const KINDS: Record<string, Leg["kind"]> = { g: "g", b: "b", "*": "b", n: "n", dif: "diff", diff: "diff", ed: "ed" };

export const badPhase = (name: string, reason: string): SeisqError =>
  new SeisqError("bad-argument", `"${name}" is not a phase: ${reason}; write names such as P, pP, Pn, PcS or PKIKP`);

function interfaceOf(sign: string | undefined, place: string): NonNullable<Leg["then"]> {
  const at = place === "m" || place === "c" || place === "i" ? place : Number(place);
  if (sign === "^") return { action: "reflect-down", at };
  return { action: sign === "v" || at === "c" || at === "i" ? "reflect-up" : "cross", at };
}

/** Parses a phase name in TauP's notation, with IASPEI's branch suffixes (ab, bc, ac, df) and P' and S'. */
export function parsePhaseName(name: string): PhaseName {
  if (name.length > MAX_NAME_LENGTH)
    throw badPhase(`${name.slice(0, 16)}…`, `it has more than ${MAX_NAME_LENGTH} characters`);
  let text = name.replace(/([PS])'/g, "$1K$1");
  const suffix = /K.*(ab|bc|ac|df)$/.exec(text)?.[1];
  if (suffix) text = text.slice(0, -2);
  if (suffix === "df") text = text.replaceAll("K", "KIK");

  const legs: Leg[] = [];
  for (let index = 0; index < text.length; index = LEG.lastIndex) {
    LEG.lastIndex = index;
    const match = LEG.exec(text);
    if (!match) throw badPhase(name, `"${text.slice(index)}" does not start with a wave (P, S, p, s, K, I or J)`);
    const [, letter = "", kind = "", sign, place] = match;
    const wave = letter.toUpperCase() as Wave;
    if (kind && letter !== "P" && letter !== "S" && !(letter === "K" && KINDS[kind] === "diff"))
      throw badPhase(name, `"${kind}" cannot follow ${letter}`);
    legs.push({
      wave,
      upward: letter !== wave,
      kind: KINDS[kind] ?? "",
      then: place ? interfaceOf(sign, place) : undefined,
    });
  }
  if (legs.length === 0) throw badPhase(name, "it is empty");
  return { legs, branch: suffix === "ab" || suffix === "bc" ? suffix : undefined };
}
