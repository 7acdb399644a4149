// The alerts and the account as one page that needs no script, no picture and no network, so that it also shows in a mail.
import { auditedParts, openAlerts, reportRows, type Alert, type Archive, type ReportRow } from "@seisq/archive";
import { SHARD_STATES, type ShardState } from "@seisq/build";
import { compareText, counted, formatDay, groupBy } from "@seisq/core";
import { AvailabilityBuilder, type AvailabilityMap, type StateSelection } from "./archive/availability.js";
import { colourOfState, STATES_BY_GRAVITY } from "./api/colours.js";

const MAX_LINES = 1000;
const FAILURES: readonly ShardState[] = ["failed", "orphaned", "restricted"];

const escaped = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** A table of the page. Of very many lines it keeps those of the latest days. */
class Section {
  readonly #title: string;
  readonly #columns: readonly string[];
  #lines: { readonly day: string; readonly cells: readonly string[] }[] = [];
  #count = 0;

  constructor(title: string, ...columns: string[]) {
    this.#title = title;
    this.#columns = columns;
  }

  get isEmpty(): boolean {
    return this.#count === 0;
  }

  #keepLatest(): void {
    this.#lines = this.#lines.sort((a, b) => compareText(b.day, a.day)).slice(0, MAX_LINES);
  }

  add(day: string, ...cells: string[]): void {
    this.#count++;
    if (this.#lines.push({ day, cells }) === 2 * MAX_LINES) this.#keepLatest();
  }

  html(): string {
    if (this.isEmpty) return `<h2>${this.#title}</h2><p>None.</p>`;
    this.#keepLatest();
    const line = (tag: string, cells: readonly string[]): string =>
      `<tr>${cells.map((cell) => `<${tag}>${escaped(cell)}</${tag}>`).join("")}</tr>`;
    const lines = [line("th", this.#columns), ...this.#lines.map(({ cells }) => line("td", cells))];
    const leftOut = this.#count - this.#lines.length;
    const more = leftOut > 0 ? `<p>And ${leftOut} more, which <code>seisq report --csv</code> lists.</p>` : "";
    return `<h2>${this.#title}</h2><table class="list">\n${lines.join("\n")}</table>${more}`;
  }
}

function alertsHtml(alerts: readonly Alert[] | undefined): string {
  const section = new Section("Open alerts", "Channel", "Alert", "Since", "What is wrong");
  for (const { id, kind, since, message } of alerts ?? []) section.add("", id, kind, since, message);
  return alerts ? section.html() : "";
}

function mapTable({ firstDay, days, channels }: AvailabilityMap): string {
  if (days === 0) return "";
  const lines = channels.map(({ id, cells }) => {
    const runs = [...cells.matchAll(/(.)\1*/g)].map(({ 0: run, index }) => {
      const title = `${SHARD_STATES[Number(run[0])]}: ${formatDay(firstDay + index)}, ${counted(run.length, "day")}`;
      return `<i ${run[0] === " " ? "" : `class="s${run[0]}" title="${title}" `}style="width:${Math.floor((1e6 * run.length) / days) / 1e4}%"></i>`;
    });
    return `<tr><th>${escaped(id)}</th><td class="bar">${runs.join("")}</td></tr>`;
  });
  return `<h2>Availability</h2><table class="map"><tr><td></td><td>${formatDay(firstDay)}<span style="float:right">${formatDay(firstDay + days - 1)}</span></td></tr>\n${lines.join("\n")}</table>`;
}

/** An event's rows by state, as in "5 complete, 1 absent". The row of an event as a whole gives its reason. */
function windowsText(rows: readonly ReportRow[]): string {
  const whole = rows.find(({ id }) => id === "");
  const windows = groupBy(
    rows.filter(({ id }) => id !== ""),
    ({ state }) => state,
  );
  const counts = STATES_BY_GRAVITY.flatMap((state) =>
    windows.has(state) ? `${windows.get(state)!.length} ${state}` : [],
  );
  return [whole && `${whole.state}: ${whole.reason}`, counts.join(", ")].filter(Boolean).join("; ");
}

const STYLE = `body{font:14px system-ui,sans-serif;margin:min(2em,4vw)}table{border-collapse:collapse;width:100%}
td,th{padding:1px 12px 1px 0;text-align:left;vertical-align:top}.list td{border-top:1px solid #e3e8ee}.list td:last-child,h1{overflow-wrap:anywhere}
@media(min-width:700px){.list td:not(:last-child){white-space:nowrap;width:1%}}p span{white-space:nowrap}
.map th{font:12px monospace;white-space:nowrap;width:1%}.bar{font-size:0;white-space:nowrap}i{display:inline-block;height:13px}p i{width:13px;margin-right:4px}
${SHARD_STATES.map((state, number) => `.s${number}{background:${colourOfState(state)}}`).join("")}`;

/** With `states`, the page has only the rows in those states, and lists all of them that are not complete. */
export async function reportPage(name: string, archive: Archive, selection: StateSelection): Promise<string> {
  const { states } = selection;
  const counts = SHARD_STATES.map(() => 0);
  const failures = new Section("Failures", "Shard", "Day", "State", "Reason");
  const incomplete = new Section("Incomplete or with remarks", "Shard", "Day", "State", "Reason");
  const events = new Section("Events", "Event", "Day", "Windows");
  const availability = new AvailabilityBuilder(selection);
  for await (const account of auditedParts(archive, selection)) {
    availability.add(account);
    const rows = [...reportRows(account, selection)].filter(({ state }) => states?.includes(state) ?? true);
    for (const { event, id, day, state, reason, hasErrors } of rows) {
      counts[SHARD_STATES.indexOf(state)]!++;
      const section = FAILURES.includes(state) || hasErrors ? failures : incomplete;
      // A silent channel would fill the list with its absent days, which the map shows.
      const isListed = section === failures || (state === "absent" ? !!states || event !== undefined : reason !== "");
      if (isListed) section.add(day, [event, id].filter(Boolean).join(" "), day, state, reason);
    }
    for (const [event, own] of groupBy(rows, (row) => row.event))
      if (event !== undefined) events.add(own[0]!.day, event, own[0]!.day, windowsText(own));
  }
  const legend = SHARD_STATES.flatMap((state, number) =>
    states?.includes(state) === false ? [] : `<span><i class="s${number}"></i>${counts[number]} ${state}</span>`,
  );
  const mayHaveFailures = !states || FAILURES.some((state) => states.includes(state));
  const sections = [failures, incomplete, events].filter(
    (section) => !section.isEmpty || (section === failures && mayHaveFailures),
  );
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>seisq report: ${escaped(name)}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>${STYLE}</style></head>
<body><h1>${escaped(name)}</h1>
${alertsHtml(await openAlerts(archive, selection))}
<h2>Shards</h2><p>${legend.join(" &nbsp; ")}</p>
${sections.map((section) => section.html()).join("\n")}
${mapTable(availability.finish())}
</body></html>
`;
}
