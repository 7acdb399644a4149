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

export function formatNumber(value: number | null | undefined): string {
  if (typeof value !== "number") return "–";
  const needsExponent = value !== 0 && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e7);
  return needsExponent ? value.toExponential(2) : String(Number(value.toPrecision(7)));
}

export const timeAxis: UPlot.Axis = { values: TIME_TICKS, space: 90 };
export const valueAxis = (label?: string): UPlot.Axis => ({
  label,
  size: 72,
  values: (_, splits) => splits.map(formatNumber),
});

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
      padding: [12, 40, 0, 0],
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
