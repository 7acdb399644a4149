// Channels by days, as a picture that answers to the pointer and to the keyboard.
import { formatDay } from "@seisq/core";
import { element, fill, link } from "./dom.js";
import type { Rgb } from "./figures.js";
import { addressOf } from "./state.js";

/** A column is at least this wide, so that each can be seen and pointed at. */
const LEAST_COLUMN_PIXELS = 2;
const DATE_PIXELS = 100;
const DAYS_PER_PAGE = 30;

/** What the grid shows. Days count from `firstDay`. */
export interface GridContent {
  readonly ids: readonly string[];
  readonly firstDay: number;
  readonly days: number;
  /** Of several days in one column, the one with the highest badness is shown. It is -Infinity for an empty cell. */
  badnessOf(row: number, day: number): number;
  colourOf(row: number, day: number): Rgb;
}

export interface GridCell {
  readonly id: string;
  /** Since 1970. */
  readonly day: number;
}

export interface GridListeners {
  onPoint(cell: GridCell): void;
  onOpen(cell: GridCell): void;
}

const clamped = (value: number, count: number): number => Math.max(0, Math.min(count - 1, Math.floor(value)));

export class Grid {
  readonly element: HTMLElement;
  readonly #listeners: GridListeners;
  readonly #canvas = element("canvas");
  readonly #cursor = element("div", { className: "cursor", hidden: true });
  readonly #ids = element("div", { className: "ids" });
  readonly #dates = element("div", { className: "dates" });
  readonly #cells: HTMLElement;
  #content: GridContent | undefined;
  #columns = 1;
  #current: GridCell | undefined;

  constructor(listeners: GridListeners, signal: AbortSignal) {
    this.#listeners = listeners;
    const ariaLabel = "Days of each channel. The arrow keys move, and Enter opens the waveform.";
    const lines = element("div", { className: "lines" });
    this.#cells = element(
      "div",
      { className: "cells", tabIndex: 0, role: "application", ariaLabel },
      this.#canvas,
      lines,
      this.#cursor,
    );
    this.element = element("div", { className: "map" }, element("div"), this.#dates, this.#ids, this.#cells);
    this.#cells.onmousemove = (pointer) => this.#point(this.#cellAt(pointer));
    this.#cells.onclick = (pointer) => listeners.onOpen(this.#cellAt(pointer));
    this.#cells.onkeydown = (event) => this.#onKey(event);
    this.#cells.onfocus = () => this.#cells.matches(":focus-visible") && this.#moveBy(0, 0);
    const observer = new ResizeObserver(() => this.#paint());
    observer.observe(this.#cells);
    signal.addEventListener("abort", () => observer.disconnect());
  }

  show(content: GridContent): void {
    const { ids } = content;
    const hasSameRows = this.#content?.ids.join() === ids.join();
    this.#content = content;
    this.element.style.setProperty("--row", ids.length > 40 ? "14px" : "24px");
    if (!hasSameRows) {
      this.#ids.replaceChildren();
      // The links are left out of the order of tabs, which would otherwise pass a thousand of them before the grid.
      for (const id of ids) this.#ids.append(Object.assign(link(addressOf("quality", { id }), id), { tabIndex: -1 }));
    }
    this.#paint();
  }

  #firstDayOf(column: number): number {
    return Math.ceil((column * this.#content!.days) / this.#columns);
  }

  #worstDayOf(row: number, column: number): number {
    const content = this.#content!;
    let worst = this.#firstDayOf(column);
    for (let day = worst + 1, end = this.#firstDayOf(column + 1); day < end; day++)
      if (content.badnessOf(row, day) > content.badnessOf(row, worst)) worst = day;
    return worst;
  }

  #paint(): void {
    const content = this.#content;
    const width = this.#cells.clientWidth;
    if (!content || width === 0) return;
    const { ids, firstDay, days } = content;
    const columns = (this.#columns = Math.max(1, Math.min(days, Math.floor(width / LEAST_COLUMN_PIXELS))));
    const image = new ImageData(columns, ids.length);
    for (let row = 0, at = 0; row < ids.length; row++) {
      for (let column = 0; column < columns; column++, at += 4) {
        const day = this.#worstDayOf(row, column);
        if (content.badnessOf(row, day) === -Infinity) continue;
        image.data.set(content.colourOf(row, day), at);
        image.data[at + 3] = 255;
      }
    }
    Object.assign(this.#canvas, { width: columns, height: ids.length }).getContext("2d")!.putImageData(image, 0, 0);
    this.element.style.setProperty("--column", `${100 / columns}%`);
    this.element.style.setProperty("--seam", width / columns >= 7 ? "1px" : "0px");

    const step = Math.ceil((days * DATE_PIXELS) / width);
    const marks = Array.from({ length: Math.max(1, Math.floor(days / step)) }, (_, index) => {
      const mark = element("span", {}, formatDay(firstDay + index * step));
      mark.style.left = `${(100 * index * step) / days}%`;
      return mark;
    });
    fill(this.#dates, ...marks);
    this.#placeCursor();
  }

  #cellAt({ clientX, clientY }: MouseEvent): GridCell {
    const { ids, firstDay } = this.#content!;
    const { left, top, width, height } = this.#cells.getBoundingClientRect();
    const row = clamped((ids.length * (clientY - top)) / height, ids.length);
    const column = clamped((this.#columns * (clientX - left)) / width, this.#columns);
    return { id: ids[row]!, day: firstDay + this.#worstDayOf(row, column) };
  }

  #placeCursor(): void {
    const { ids, firstDay, days } = this.#content!;
    const row = this.#current ? ids.indexOf(this.#current.id) : -1;
    const day = (this.#current?.day ?? NaN) - firstDay;
    this.#cursor.hidden = !(row >= 0 && day >= 0 && day < days);
    const column = Math.floor((day * this.#columns) / days);
    Object.assign(this.#cursor.style, {
      top: `${(100 * row) / ids.length}%`,
      left: `${(100 * column) / this.#columns}%`,
    });
  }

  #point(cell: GridCell): void {
    if (cell.id === this.#current?.id && cell.day === this.#current.day) return;
    this.#current = cell;
    this.#placeCursor();
    this.#listeners.onPoint(cell);
  }

  /** The keyboard begins at the first channel's last day. */
  #moveBy(rows: number, days: number): void {
    const content = this.#content!;
    const { ids, firstDay } = content;
    const row = clamped(Math.max(0, ids.indexOf(this.#current?.id ?? "")) + rows, ids.length);
    const day = clamped((this.#current?.day ?? firstDay + content.days - 1) - firstDay + days, content.days);
    this.#point({ id: ids[row]!, day: firstDay + day });
    this.#cursor.scrollIntoView({ block: "nearest" });
  }

  #onKey(event: KeyboardEvent): void {
    const moves: Record<string, [rows: number, days: number] | undefined> = {
      ArrowUp: [-1, 0],
      ArrowDown: [1, 0],
      ArrowLeft: [0, -1],
      ArrowRight: [0, 1],
      PageUp: [0, -DAYS_PER_PAGE],
      PageDown: [0, DAYS_PER_PAGE],
      Home: [0, -Infinity],
      End: [0, Infinity],
      Enter: [0, 0],
    };
    const move = moves[event.key];
    if (!move || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    this.#moveBy(...move);
    if (event.key === "Enter") this.#listeners.onOpen(this.#current!);
  }
}
