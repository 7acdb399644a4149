import { messageOf } from "@seisq/core";
import type { Overview } from "../api/shapes.js";
import { availabilityView } from "./availability.js";
import { clusterView } from "./cluster.js";
import { correlationsView } from "./correlations.js";
import { notice, refill } from "./dom.js";
import { eventsView } from "./events.js";
import { showHeader } from "./header.js";
import { healthView } from "./health.js";
import { qualityView } from "./quality.js";
import { sectionView } from "./section.js";
import { fetchApi, type Parameters, type Screen } from "./state.js";
import { waveformView } from "./waveform.js";

const VIEWS = new Map<string, (screen: Screen) => Promise<void>>([
  ["health", healthView],
  ["map", availabilityView],
  ["waveform", waveformView],
  ["quality", qualityView],
  ["events", eventsView],
  ["section", sectionView],
  ["correlations", correlationsView],
  ["cluster", clusterView],
]);

const FOLLOW_MS = 2000;
const NOT_MADE = "This archive has not been made yet. It will appear here once a run has begun to write it.";

const main = document.querySelector("main")!;
let currentView = new AbortController();
let lastChannel: Parameters = {};

/** Calls `update` whenever the archive's revision has changed, until the view is left. */
async function followArchive(revision: string, signal: AbortSignal, update: () => Promise<void>): Promise<void> {
  for (let shown = revision; ;) {
    await new Promise((wake) => setTimeout(wake, FOLLOW_MS));
    if (signal.aborted) return;
    try {
      const latest = document.hidden ? shown : (await fetchApi<{ revision: string }>("revision")).revision;
      if (latest !== shown && !signal.aborted) await update();
      shown = latest;
      main.classList.remove("out-of-date");
    } catch {
      main.classList.add("out-of-date"); // The next round tries again.
    }
  }
}

async function render(): Promise<void> {
  currentView.abort();
  const { signal } = (currentView = new AbortController());
  const show: Screen["show"] = (...children) => {
    if (signal.aborted) return;
    refill(main, ...children);
    main.ariaBusy = "false";
    main.classList.remove("out-of-date");
  };
  main.ariaBusy = "true";
  try {
    const [path, query] = location.hash.slice(2).split("?");
    const overview = await fetchApi<Overview>("overview");
    if (signal.aborted) return;
    const name = path || (overview.hasEvents && overview.ids.length === 0 ? "events" : "health");
    const follow: Screen["follow"] = (update = render) => void followArchive(overview.revision, signal, update);
    const remember: Screen["remember"] = (id, day) =>
      signal.aborted || showHeader(overview, name, (lastChannel = { id, day }));
    showHeader(overview, name, lastChannel);
    const view = VIEWS.get(name);
    if (!view) return show(notice("There is no such view; pick one above.", true));
    if (overview.isMade || name === "cluster")
      return await view({ overview, params: new URLSearchParams(query), signal, show, follow, remember });
    show(notice(NOT_MADE));
    follow();
  } catch (error) {
    show(notice(messageOf(error), true));
  }
}

addEventListener("hashchange", () => void render());
void render();
