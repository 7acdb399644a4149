import UPlot from "uplot";

export const LINE_COLOUR = "#17659e";

const TIME_TICKS = [
  [31_536_000, "{YYYY}", null, null, null, null, null, null, 1],
  [2_419_200, "{YYYY}-{MM}", null, null, null, null, null, null, 1],
  [86_400, "{MM}-{DD}", "\n{YYYY}", null, null, null, null, null, 1],
  [60, "{HH}:{mm}", "\n{YYYY}-{MM}-{DD}", null, "\n{YYYY}-{MM}-{DD}", null, null, null, 1],
  [1, "{HH}:{mm}:{ss}", "\n{YYYY}-{MM}-{DD}", null, "\n{YYYY}-{MM}-{DD}", null, null, null, 1],
  [0.001, "{ss}.{fff}", "\n{YYYY}-{MM}-{DD} {HH}:{mm}", null, null, null, "\n{HH}:{mm}", null, 1],
];

const LEAST_AXIS_PIXELS = 44;
const PIXELS_PER_DIGIT = 7;

/** With up to 9 digits, and no more than tell a sample in Float32 from its neighbours. An integer keeps all of its digits. */
export function formatNumber(value: number | null | undefined): string {
  if (typeof value !== "number") return "–";
  if (Number.isSafeInteger(value)) return String(value);
  const isFloat32 = Number(Math.fround(value).toPrecision(10)) === Number(value.toPrecision(10));
  const shortest = [7, 8, 9]
    .map((digits) => Number(value.toPrecision(digits)))
    .find((each) => isFloat32 && Math.fround(each) === Math.fround(value));
  const rounded = shortest ?? Number(value.toPrecision(9));
  return Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e10 ? rounded.toExponential() : String(rounded);
}

/** The labels of an axis have as many digits as it takes to tell them apart. */
function tickLabels(ticks: readonly number[], step: number): string[] {
  const largest = Math.max(...ticks.map(Math.abs));
  const stepPower = Math.floor(Math.log10(step) + 1e-9);
  const lastPower = Math.abs(step / 10 ** stepPower - 2.5) < 1e-6 ? stepPower - 1 : stepPower;
  const needsExponent = largest < 1e-3 || largest >= 1e7;
  return ticks.map((tick) => {
    if (Math.abs(tick) < step / 1000) return "0";
    if (!needsExponent) return tick.toFixed(Math.min(20, Math.max(0, -lastPower)));
    return tick.toExponential(Math.min(15, Math.max(0, Math.floor(Math.log10(Math.abs(tick)) + 1e-9) - lastPower)));
  });
}

export const timeAxis: UPlot.Axis = { values: TIME_TICKS, space: 90 };
/** For values that belong to whole days. */
export const dayAxis: UPlot.Axis = {
  ...timeAxis,
  incrs: [1, 2, 3, 5, 7, 10, 15, 30, 60, 90, 180, 365, 730, 1825, 3650].map((days) => days * 86_400),
};
export const valueAxis = (label?: string): UPlot.Axis => ({
  label,
  size: (_, labels: string[] | null) =>
    Math.max(LEAST_AXIS_PIXELS, ...(labels ?? []).map(({ length }) => 18 + PIXELS_PER_DIGIT * length)),
  values: (_, ticks, _axis, _space, step) => tickLabels(ticks, step),
});

/** A hook for a plot that does not zoom by itself, because the samples must be fetched again. */
export const zoomOnSelect =
  (onZoom: (from: number, to: number) => void) =>
  ({ select, posToVal }: UPlot): void => {
    if (select.width > 2) onZoom(posToVal(select.left, "x"), posToVal(select.left + select.width, "x"));
  };

/** Creates a plot as wide as its container, with times in UTC. */
export function plot(
  container: HTMLElement,
  signal: AbortSignal,
  options: Omit<UPlot.Options, "width">,
  data: UPlot.AlignedData,
): UPlot {
  const chart = new UPlot(
    {
      width: container.clientWidth,
      padding: [12, 38, 0, 0],
      tzDate: (seconds) => UPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
      ...options,
    },
    data,
    container,
  );
  addEventListener("resize", () => chart.setSize({ width: container.clientWidth, height: options.height }), { signal });
  signal.addEventListener("abort", () => setTimeout(() => chart.destroy(), 5000));
  return chart;
}

/** Draws on a plot's canvas, within its axes. `at` gives the pixel of two values. */
export function drawWithin(
  { ctx, bbox, valToPos }: UPlot,
  draw: (context: CanvasRenderingContext2D, at: (x: number, y: number) => [number, number]) => void,
): void {
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.lineWidth = devicePixelRatio;
  draw(ctx, (x, y) => [valToPos(x, "x", true), valToPos(y, "y", true)]);
  ctx.restore();
}
