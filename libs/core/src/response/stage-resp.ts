// Converts between the filters of metadata stages and SeisIO's response types. A filter that has no SeisIO type becomes
// a GenResp with real columns, whose `desc` names the kind of filter.
import type { StageFilter } from "../epochs.js";
import { CoeffResp, GenResp, PZResp64, type Complex, type StageResp } from "../resps.js";
import { inRadians } from "./poles-zeros.js";
import { firTaps } from "./stages.js";

const DESCRIPTION = {
  list: "Response list: frequency (Hz), amplitude, phase (degrees)",
  polynomial: "Polynomial: coefficients by rising power",
  "rad/s": "Analogue filter in rad/s: numerator, denominator by rising power",
  Hz: "Analogue filter in Hz: numerator, denominator by rising power",
} as const;

function table(desc: string, columns: readonly (readonly number[])[]): GenResp {
  const rows = Math.max(...columns.map(({ length }) => length));
  const values = columns.flatMap((column) => Array.from({ length: rows }, (_, row): Complex => [column[row] ?? 0, 0]));
  return new GenResp({ desc, resp: { rows, columns: columns.length, values } });
}

/** Π(1 − root / z) by rising powers of 1/z, after `delay` zeros. It is real, as roots come in conjugate pairs. */
function expand(roots: readonly Complex[], delay: number): number[] {
  let terms: Complex[] = [[1, 0]];
  for (const [rootRe, rootIm] of roots) {
    const lower = terms;
    terms = [...lower, [0, 0] as const].map(([re, im], power) => {
      const [byRe, byIm] = lower[power - 1] ?? [0, 0];
      return [re - (rootRe * byRe - rootIm * byIm), im - (rootRe * byIm + rootIm * byRe)];
    });
  }
  return [...new Array<number>(Math.max(delay, 0)).fill(0), ...terms.map(([re]) => re)];
}

const orOne = (coefficients: readonly number[]): readonly number[] => (coefficients.length ? coefficients : [1]);

export function respOfFilter(filter: StageFilter | undefined): StageResp {
  switch (filter?.kind) {
    case undefined:
      return null;
    case "poles-zeros": {
      const { a0, a0FrequencyHz, poles, zeros } = inRadians(filter);
      if (filter.domain !== "digital") return new PZResp64({ a0, f0: a0FrequencyHz, p: [...poles], z: [...zeros] });
      const excess = poles.length - zeros.length;
      return new CoeffResp({ b: expand(zeros, excess).map((term) => term * a0), a: expand(poles, -excess) });
    }
    case "coefficients":
      if (filter.domain === "digital") return new CoeffResp({ b: [...filter.numerators], a: [...filter.denominators] });
      return table(DESCRIPTION[filter.domain], [orOne(filter.numerators), orOne(filter.denominators)]);
    case "fir":
      return new CoeffResp({ b: [...firTaps(filter)] });
    case "list":
      return table(
        DESCRIPTION.list,
        [0, 1, 2].map((column) => filter.points.map((point) => point[column]!)),
      );
    case "polynomial":
      return table(DESCRIPTION.polynomial, [filter.coefficients]);
  }
}

/** Undefined for no filter, and for a GenResp that {@link respOfFilter} did not make, whose meaning is not known. */
export function filterOfResp(resp: StageResp): StageFilter | undefined {
  if (!resp) return undefined;
  if (resp.type === "CoeffResp")
    return { kind: "coefficients", domain: "digital", numerators: resp.b, denominators: resp.a };
  if (resp.type !== "GenResp")
    return { kind: "poles-zeros", domain: "rad/s", a0: resp.a0, a0FrequencyHz: resp.f0, poles: resp.p, zeros: resp.z };
  const { rows, values } = resp.resp;
  const column = (index: number): number[] => values.slice(index * rows, (index + 1) * rows).map(([re]) => re);
  const first = column(0);
  const second = column(1);
  const third = column(2);
  if (resp.desc === DESCRIPTION.polynomial) return { kind: "polynomial", coefficients: first };
  if (resp.desc === DESCRIPTION.list)
    return { kind: "list", points: third.map((phase, row) => [first[row]!, second[row]!, phase]) };
  const domain = (["rad/s", "Hz"] as const).find((each) => resp.desc === DESCRIPTION[each]);
  return domain && { kind: "coefficients", domain, numerators: first, denominators: second };
}
