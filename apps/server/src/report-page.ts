// The account as one page that needs no script, no picture and no network, so that it also shows in a mail.
import { reportRows, type Account, type ReportRow, type Selection } from "@seisq/archive";
import { SHARD_STATES } from "@seisq/build";
import { counted, formatDay } from "@seisq/core";
import { AvailabilityBuilder, type AvailabilityMap } from "./archive/availability.js";
import { STATE_COLOURS } from "./colours.js";

const MAX_TROUBLES = 1000;
const TROUBLES = ["failed", "orphaned", "restricted"];

const escaped = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

function mapTable({ firstDay, days, channels }: AvailabilityMap): string {
  if (days === 0) return "";
  const lines = channels.map(({ id, cells }) => {
    const runs = [...cells.matchAll(/(.)\1*/g)].map(({ 0: run, index }) => {
      const title = `${SHARD_STATES[Number(run[0])]}: ${formatDay(firstDay + index)}, ${counted(run.length, "day")}`;
      return `<i ${run[0] === " " ? "" : `class="s${run[0]}" title="${title}" `}style="width:${Math.floor((1e6 * run.length) / days) / 1e4}%"></i>`;
    });
    return `<tr><th>${escaped(id)}</th><td class="bar">${runs.join("")}</td></tr>`;
  });
  return `<h2>Availability</h2><table><tr><td></td><td>${formatDay(firstDay)}<span style="float:right">${formatDay(firstDay + days - 1)}</span></td></tr>\n${lines.join("\n")}</table>`;
}

/** `parts` are those of the account. */
export async function reportPage(name: string, parts: AsyncIterable<Account>, selection: Selection): Promise<string> {
  const counts = SHARD_STATES.map(() => 0);
  const troubles: ReportRow[] = [];
  const availability = new AvailabilityBuilder(selection);
  let troubleCount = 0;
  for await (const account of parts) {
    availability.add(account);
    for (const row of reportRows(account, selection)) {
      counts[SHARD_STATES.indexOf(row.state)]!++;
      if ((TROUBLES.includes(row.state) || row.hasErrors) && troubleCount++ < MAX_TROUBLES) troubles.push(row);
    }
  }
  const lines = troubles.map(
    ({ event, id, day, state, reason }) =>
      `<tr>${[[event, id].filter(Boolean).join(" "), day, state, reason].map((cell) => `<td>${escaped(cell)}</td>`).join("")}</tr>`,
  );
  const more =
    troubleCount > troubles.length
      ? `<p>And ${troubleCount - troubles.length} more, which <code>seisq report --csv</code> lists.</p>`
      : "";
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>seisq report: ${escaped(name)}</title>
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>body{font:14px system-ui,sans-serif;margin:2em}table{border-collapse:collapse;width:100%}td,th{padding:1px 12px 1px 0;text-align:left;vertical-align:top}
th{font:12px monospace;white-space:nowrap;width:1%}.bar{font-size:0;white-space:nowrap}i{display:inline-block;height:13px}p i{width:13px;margin-right:4px}
${STATE_COLOURS.map((colour, state) => `.s${state}{background:${colour}}`).join("")}</style></head>
<body><h1>${escaped(name)}</h1>
<p>${SHARD_STATES.map((state, number) => `<i class="s${number}"></i>${counts[number]} ${state}`).join(" &nbsp; ")}</p>
<h2>Failures</h2>${lines.length > 0 ? `<table>\n${lines.join("\n")}</table>${more}` : "<p>None.</p>"}
${mapTable(availability.finish())}
</body></html>
`;
}
