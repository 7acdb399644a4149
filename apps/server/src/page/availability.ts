// Every channel-day, coloured by its state or by a quality figure.
import { dayOf, formatDay, getOrAdd, idSearch, messageOf, tryParseTime } from "@seisq/core";
import type { AvailabilityMap, FigureMap, QualityFigure, ReportRow } from "../api/shapes.js";
import { colourOfState, STATES_BY_GRAVITY } from "../api/colours.js";
import { bar, channelSearch, choice, dateField, element, fill, notice, swatch, type Child } from "./dom.js";
import { FIGURE_STYLES, RAMP_GRADIENT, rampColour, scaleOf, type Rgb } from "./figures.js";
import { Grid, type GridCell, type GridContent } from "./grid.js";
import { fetchApi, filterHandlers, navigate, noDaysText, rowText, type Screen } from "./state.js";

const ZERO = "0".charCodeAt(0);
const READOUT_DELAY_MS = 40;
const PALE_STRENGTH = 1 / 6;

/** A colour such as #2b8a6e, mixed with white unless its strength is 1. */
function rgbOf(colour: string, strength: number): Rgb {
  const part = (at: number): number => 255 - strength * (255 - parseInt(colour.slice(at, at + 2), 16));
  return [part(1), part(3), part(5)];
}

/** The channels and days that pass the filters. */
interface Part extends Pick<GridContent, "ids" | "firstDay" | "days"> {
  /** By row, as {@link AvailabilityMap} has them. */
  readonly cells: readonly string[];
}

/** A figure's values, by id. */
interface Figure {
  readonly name: QualityFigure;
  readonly channels: ReadonlyMap<string, { readonly firstDay: number; readonly values: Float32Array }>;
}

type Colouring = Pick<GridContent, "badnessOf" | "colourOf"> & { readonly legend: Child[] };

async function fetchFigure(name: QualityFigure): Promise<Figure> {
  const { channels } = await fetchApi<FigureMap>("figure-map", { figure: name });
  const decoded = (text: string): Float32Array =>
    new Float32Array(Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0)).buffer);
  return {
    name,
    channels: new Map(channels.map(({ id, firstDay, values }) => [id, { firstDay, values: decoded(values) }])),
  };
}

function valueOf({ channels }: Figure, { id, day }: GridCell): number {
  const own = channels.get(id);
  return own?.values[day - own.firstDay] ?? NaN;
}

/** `state` is the number of the state that a channel must have on some day, or -1. */
function partOf(map: AvailabilityMap, chosen: Readonly<Record<string, string | undefined>>, state: number): Part {
  const dayIn = (name: string, otherwise: number): number => dayOf(tryParseTime(chosen[name] ?? "") ?? otherwise);
  const first = Math.max(0, dayIn("from", -Infinity) - map.firstDay);
  const end = Math.min(map.days, dayIn("to", Infinity) + 1 - map.firstDay);
  const isFound = idSearch(chosen.channels ?? "");
  const channels = map.channels
    .filter(({ id }) => isFound(id))
    .map(({ id, cells }) => ({ id, cells: cells.slice(first, Math.max(first, end)) }))
    .filter(({ cells }) => state < 0 || cells.includes(String(state)));
  return {
    ids: channels.map(({ id }) => id),
    cells: channels.map(({ cells }) => cells),
    firstDay: map.firstDay + first,
    days: end - first,
  };
}

/** With a chosen state, the others are pale, and that one wins in a column of several days. */
function byState({ states }: AvailabilityMap, { cells }: Part, chosenState: number): Colouring {
  const badness = states.map((state, number) =>
    number === chosenState ? states.length : STATES_BY_GRAVITY.indexOf(state),
  );
  const colours = states.map((state, number) =>
    rgbOf(colourOfState(state), chosenState < 0 || number === chosenState ? 1 : PALE_STRENGTH),
  );
  const counts = new Uint32Array(128);
  for (const line of cells) for (let day = 0; day < line.length; day++) counts[line.charCodeAt(day)]!++;
  return {
    badnessOf: (row, day) => badness[cells[row]!.charCodeAt(day) - ZERO] ?? -Infinity,
    colourOf: (row, day) => colours[cells[row]!.charCodeAt(day) - ZERO]!,
    legend: states.map((state, number) =>
      element("span", {}, swatch(colourOfState(state)), `${counts[ZERO + number]!.toLocaleString("en")} ${state}`),
    ),
  };
}

function byFigure(figure: Figure, { ids, firstDay, days }: Part): Colouring {
  const style = FIGURE_STYLES[figure.name];
  const series = ids.map((id) => new Float32Array(days).map((_, day) => valueOf(figure, { id, day: firstDay + day })));
  const scale = scaleOf(style, series);
  const badness = series.map((values) =>
    values.map((value) => (Number.isNaN(value) ? -Infinity : scale.badnessOf(value))),
  );
  const ramp = Object.assign(swatch(RAMP_GRADIENT), { className: "swatch ramp" });
  return {
    badnessOf: (row, day) => badness[row]![day]!,
    colourOf: (row, day) => rampColour(badness[row]![day]!),
    legend: [
      element("span", {}, `${style.text(scale.ends[0])} `, ramp, style.text(scale.ends[1])),
      "A white cell has no value.",
    ],
  };
}

export async function availabilityView({ params, overview, signal, show, follow }: Screen): Promise<void> {
  const chosen: Record<string, string | undefined> = Object.fromEntries(params);
  const figureName = overview.figures.find((name) => name === chosen.colour);
  const load = (): Promise<[AvailabilityMap, Figure | undefined]> =>
    Promise.all([fetchApi<AvailabilityMap>("map"), figureName && fetchFigure(figureName)]);
  let [map, figure] = await load();
  if (map.days === 0) {
    show(notice(noDaysText(overview)));
    return follow();
  }

  // Its height is fixed, so that a long reason cannot move the grid under the pointer.
  const readout = notice(
    "Point at a day to see its state, and click to open its waveform. The arrow keys and Enter do the same.",
  );
  readout.classList.add("reading");
  const rowsById = new Map<string, Promise<ReportRow[]>>();
  let pointed: GridCell | undefined;
  async function describe(cell: GridCell): Promise<string> {
    const { id } = cell;
    const day = formatDay(cell.day);
    const row = (await getOrAdd(rowsById, id, () => fetchApi<ReportRow[]>("rows", { id }))).find(
      (each) => each.day === day,
    );
    const value = figure ? valueOf(figure, cell) : NaN;
    const style = figure && FIGURE_STYLES[figure.name];
    const ofFigure = style ? `${style.title}: ${Number.isNaN(value) ? "none" : style.text(value)}. ` : "";
    return ofFigure + (row ? rowText(row) : `${id}, ${day}: no job has asked for it`);
  }
  function onPoint(cell: GridCell): void {
    pointed = cell;
    readout.textContent = `${cell.id}, ${formatDay(cell.day)}`;
    const showText = (text: string): void => void (pointed === cell && (readout.textContent = text));
    setTimeout(() => pointed === cell && void describe(cell).catch(messageOf).then(showText), READOUT_DELAY_MS);
  }
  const grid = new Grid(
    { onPoint, onOpen: ({ id, day }) => navigate("waveform", { id, day: formatDay(day) }) },
    signal,
  );
  const legend = bar();
  const nothing = notice("Nothing matches. Clear the channels or the state, or widen the days.");

  function draw(): void {
    const state = map.states.findIndex((each) => each === chosen.state);
    const part = partOf(map, chosen, state);
    const isEmpty = part.ids.length === 0 || part.days < 1;
    grid.element.hidden = readout.hidden = legend.hidden = isEmpty;
    nothing.hidden = !isEmpty;
    if (isEmpty) return;
    const colouring = figure ? byFigure(figure, part) : byState(map, part, state);
    fill(legend, ...colouring.legend);
    grid.show({ ...part, ...colouring });
  }

  const change = filterHandlers("map", chosen, draw);
  const colours = overview.figures.map((name) => [name, FIGURE_STYLES[name].title] as const);
  const controls = bar(
    channelSearch(chosen.channels ?? "", change("channels")),
    dateField("From", chosen.from ?? "", change("from"), true),
    dateField("To", chosen.to ?? "", change("to"), true),
    choice("State", [["", "any"], ...map.states], chosen.state ?? "", change("state")),
    choice("Colour by", [["", "State"], ...colours], figureName ?? "", (colour) =>
      navigate("map", { ...chosen, colour }),
    ),
  );
  show(controls, legend, readout, grid.element, nothing);
  draw();
  follow(async () => {
    [map, figure] = await load();
    rowsById.clear();
    draw();
    if (pointed) onPoint(pointed);
  });
}
