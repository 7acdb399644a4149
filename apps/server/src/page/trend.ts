// A figure's last weeks, small enough for a table's cell.
import { svg } from "./dom.js";

const WIDTH = 60;
const HEIGHT = 18;
/** An amplitude's line spans at least this many powers of ten, so that steady noise looks steady. */
const LEAST_DECADES = 1.5;

/** `heights` are from 0 to 1. A day without one breaks the line, and a day by itself is a dot. */
function line(heights: readonly (number | null)[], label: string): SVGElement {
  const steps = heights.map((height, day) => {
    if (height === null) return "";
    const point = `${(1 + ((WIDTH - 2) * day) / (heights.length - 1)).toFixed(1)} ${(HEIGHT - 2 - (HEIGHT - 4) * height).toFixed(1)}`;
    return typeof heights[day - 1] === "number" ? `L${point}` : `M${point}h0`;
  });
  return svg(
    "svg",
    { class: "trend", width: WIDTH, height: HEIGHT, role: "img", "aria-label": label },
    svg("path", { d: steps.join("") }),
  );
}

export const coverageTrend = (shares: readonly (number | null)[]): SVGElement =>
  line(shares, `Coverage of the last ${shares.length} days`);

/** On a logarithmic scale, with zero at its foot. */
export function amplitudeTrend(amplitudes: readonly (number | null)[]): SVGElement {
  const levels = amplitudes.flatMap((amplitude) => (amplitude ? Math.log10(amplitude) : []));
  const [least, most] = [Math.min(...levels), Math.max(...levels)];
  const heightOf = (amplitude: number): number =>
    0.5 + (Math.log10(amplitude) - (least + most) / 2) / Math.max(LEAST_DECADES, most - least);
  return line(
    amplitudes.map((amplitude) => amplitude && heightOf(amplitude)),
    `Amplitude of the last ${amplitudes.length} days`,
  );
}
