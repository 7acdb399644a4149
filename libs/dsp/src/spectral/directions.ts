/** The positive direction of a component, in degrees, as station metadata states it. */
export interface Orientation {
  /** Clockwise from north. */
  readonly azimuth: number;
  /** Down from horizontal, so -90 is up. */
  readonly dip: number;
}

type Vector = readonly number[];

/** Directions that span less volume than this are within about 6° of a line or plane, and would only amplify noise. */
const MIN_VOLUME = 0.1;
const ROUNDING = 1e-9;

const dot = (a: Vector, b: Vector): number => a.reduce((sum, value, index) => sum + value * b[index]!, 0);

function unitVector({ azimuth, dip }: Orientation): Vector {
  const turn = (azimuth * Math.PI) / 180;
  const tilt = (dip * Math.PI) / 180;
  return [-Math.sin(tilt), Math.cos(tilt) * Math.cos(turn), Math.cos(tilt) * Math.sin(turn)];
}

function determinant([top, ...rest]: readonly Vector[]): number {
  const minor = (column: number): Vector[] => rest.map((row) => row.filter((_, index) => index !== column));
  return top?.reduce((sum, value, column) => sum + (column % 2 ? -value : value) * determinant(minor(column)), 0) ?? 1;
}

/**
 * For each axis, returns the weights that combine the components into motion along it, or undefined if the components
 * do not determine that axis. Returns undefined if the components are nearly linearly dependent, which more than three
 * always are.
 */
export function weightsFor(
  components: readonly Orientation[],
  axes: readonly Orientation[],
): (number[] | undefined)[] | undefined {
  if (components.length > 3) return undefined;
  const vectors = components.map(unitVector);
  const gram = vectors.map((a) => vectors.map((b) => dot(a, b)));
  const squaredVolume = determinant(gram);
  if (!(squaredVolume >= MIN_VOLUME ** 2)) return undefined;
  return axes.map(unitVector).map((axis) => {
    const projections = vectors.map((vector) => dot(vector, axis));
    const weights = vectors.map(
      (_, at) => determinant(gram.map((row, index) => (index === at ? projections : row))) / squaredVolume,
    );
    if (1 - dot(weights, projections) > ROUNDING) return undefined;
    return weights.map((weight) => (Math.abs(weight - Math.round(weight)) < ROUNDING ? Math.round(weight) : weight));
  });
}
