import { messageOf } from "@seisq/core";
import type { Overview } from "../api/shapes.js";
import { clusterView } from "./cluster.js";
import { correlationsView } from "./correlations.js";
import { element, link, notice } from "./dom.js";
import { eventsView, sectionView } from "./events.js";
import { mapView } from "./map.js";
import { qualityView } from "./quality.js";
import { addressOf, fetchApi, type Screen } from "./state.js";
import { waveformView } from "./waveform.js";

const VIEWS = new Map<string, { title?: string; render: (screen: Screen) => Promise<void> }>([
  ["map", { title: "Availability", render: mapView }],
  ["waveform", { title: "Waveform", render: waveformView }],
  ["quality", { title: "Quality", render: qualityView }],
  ["events", { title: "Events", render: eventsView }],
  ["section", { render: sectionView }],
  ["correlations", { title: "Correlations", render: correlationsView }],
  ["cluster", { title: "Cluster", render: clusterView }],
]);

let currentView = new AbortController();

function showHeader({ name, hasCluster, hasCorrelations }: Overview, current: string, id: string | undefined): void {
  const tabs = [...VIEWS].flatMap(([view, { title }]) => {
    if (!title || (view === "cluster" && !hasCluster) || (view === "correlations" && !hasCorrelations)) return [];
    return Object.assign(link(addressOf(view, view === "waveform" || view === "quality" ? { id } : {}), title), {
      ariaCurrent: view === current.replace("section", "events") ? "page" : null,
    });
  });
  document.title = `seisq: ${name}`;
  document.querySelector("header")!.replaceChildren(element("b", {}, "seisq"), ...tabs, element("span", {}, name));
}

async function render(): Promise<void> {
  currentView.abort();
  const { signal } = (currentView = new AbortController());
  const main = document.querySelector("main")!;
  const show: Screen["show"] = (...children) => {
    if (signal.aborted) return;
    main.replaceChildren(...children.filter((child) => !!child));
    main.ariaBusy = "false";
  };
  main.ariaBusy = "true";
  try {
    const [path, query] = location.hash.slice(2).split("?");
    const overview = await fetchApi<Overview>("overview");
    const params = new URLSearchParams(query);
    const name = path || (overview.hasEvents && overview.ids.length === 0 ? "events" : "map");
    showHeader(
      overview,
      name,
      overview.ids.find((id) => id === params.get("id")),
    );
    await (VIEWS.get(name)?.render({ overview, params, signal, show }) ??
      Promise.reject(new Error("There is no such view; pick one above.")));
  } catch (error) {
    show(notice(messageOf(error), true));
  }
}

addEventListener("hashchange", () => void render());
void render();
