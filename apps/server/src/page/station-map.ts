// The stations by latitude and longitude. The page loads nothing from elsewhere, so there is no coastline.
import type { StationPlace } from "../api/shapes.js";
import { svg } from "./dom.js";

const SIZE = 340;
const MARGIN = 34;
const LEAST_SPAN_DEGREES = 0.002;
/** Up to so many stations, each is named. Of more, only those with an alert are. */
const MAX_NAMED = 16;

export interface MapStation extends StationPlace {
  readonly colour: string;
  readonly hasAlert: boolean;
  readonly text: string;
}

/** Longitudes that run on across the date line, by beginning after the widest stretch without a station. */
function unwrapped(stations: readonly StationPlace[]): (longitude: number) => number {
  const turned = (longitude: number): number => ((longitude % 360) + 360) % 360;
  const sorted = stations.map(({ longitude }) => turned(longitude)).sort((a, b) => a - b);
  const gaps = sorted.map((longitude, at) => longitude - (sorted[at - 1] ?? sorted.at(-1)! - 360));
  const west = sorted[gaps.indexOf(gaps.reduce((a, b) => Math.max(a, b)))]!;
  return (longitude) => west + turned(turned(longitude) - west);
}

/** A few round values between two. */
function ticks(from: number, to: number): number[] {
  const power = 10 ** Math.floor(Math.log10((to - from) / 4));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((each) => each >= (to - from) / 4.5)!;
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) + 1 - first }, (_, index) => (first + index) * step);
}

const degreesText = (degrees: number, positive: string, negative: string): string =>
  `${Number(Math.abs(degrees).toFixed(4))}°${degrees < 0 ? negative : positive}`;

const extentOf = (values: readonly number[]): [middle: number, span: number] => {
  const least = values.reduce((a, b) => Math.min(a, b));
  const most = values.reduce((a, b) => Math.max(a, b));
  return [(least + most) / 2, most - least];
};

export function stationMap(stations: readonly MapStation[], onChoose: (station: string) => void): SVGElement {
  const eastOf = unwrapped(stations);
  const [midLatitude, latitudeSpan] = extentOf(stations.map(({ latitude }) => latitude));
  const [midLongitude, longitudeSpan] = extentOf(stations.map(({ longitude }) => eastOf(longitude)));
  const squeeze = Math.max(0.1, Math.cos((midLatitude * Math.PI) / 180));
  const perDegree = (SIZE - 2 * MARGIN) / Math.max(LEAST_SPAN_DEGREES, latitudeSpan, longitudeSpan * squeeze);
  const xOf = (east: number): number => SIZE / 2 + (east - midLongitude) * squeeze * perDegree;
  const yOf = (latitude: number): number => SIZE / 2 - (latitude - midLatitude) * perDegree;
  const reach = SIZE / 2 / perDegree;

  const parallels = ticks(Math.max(-90, midLatitude - reach), Math.min(90, midLatitude + reach)).flatMap((latitude) => [
    svg("path", { d: `M0 ${yOf(latitude)}H${SIZE}` }),
    svg("text", { x: 3, y: yOf(latitude) - 3 }, degreesText(latitude, "N", "S")),
  ]);
  // A meridian near the right edge would have no room for its label.
  const meridians = ticks(midLongitude - reach / squeeze, midLongitude + (0.75 * reach) / squeeze).flatMap((east) => [
    svg("path", { d: `M${xOf(east)} 0V${SIZE}` }),
    svg("text", { x: xOf(east) + 3, y: SIZE - 4 }, degreesText(((((east + 180) % 360) + 360) % 360) - 180, "E", "W")),
  ]);
  const radius = stations.length > 200 ? 3.5 : 7;
  const names: { x: number; y: number }[] = [];
  const marks = stations
    .toSorted((a, b) => Number(a.hasAlert) - Number(b.hasAlert))
    .map(({ id, latitude, longitude, colour, hasAlert, text }) => {
      const [x, y] = [xOf(eastOf(longitude)), yOf(latitude)];
      const size = hasAlert ? radius + 2 : radius;
      const hasRoom = names.every((other) => Math.abs(other.x - x) > 36 || Math.abs(other.y - y) > 12);
      const isNamed = (hasAlert || stations.length <= MAX_NAMED) && hasRoom;
      if (isNamed) names.push({ x, y });
      const mark = svg(
        "g",
        { class: hasAlert ? "station alerted" : "station" },
        svg("title", {}, text),
        svg("path", { d: `M${x} ${y - size}l${size} ${1.7 * size}h${-2 * size}z`, fill: colour }),
        isNamed && svg("text", { x, y: y + size + 10 }, id.split(".")[1]),
      );
      mark.onclick = () => onChoose(id);
      return mark;
    });
  const frame = {
    class: "station-map",
    viewBox: `0 0 ${SIZE} ${SIZE}`,
    role: "img",
    "aria-label": "Map of the stations",
  };
  return svg("svg", frame, svg("g", { class: "degrees" }, ...parallels, ...meridians), ...marks);
}
