// The tabs, and the choice among the archives that are served.
import type { ArchiveEntry, Overview } from "../api/shapes.js";
import { choice, element, fill, link } from "./dom.js";
import { addressOf, type Parameters } from "./state.js";

interface Tab {
  readonly view: string;
  readonly title: string;
  /** What an archive must have for the view to show anything. If this one lacks it, the tab leads to one that has it. */
  readonly needs?: Exclude<keyof ArchiveEntry, "name">;
  /** Whether the tab is hidden if no archive has that. */
  readonly isOptional?: boolean;
  readonly isOfChannel?: boolean;
}

const TABS: readonly Tab[] = [
  { view: "health", title: "Health", needs: "hasDays" },
  { view: "map", title: "Availability", needs: "hasDays" },
  { view: "waveform", title: "Waveform", needs: "hasDays", isOfChannel: true },
  { view: "quality", title: "Quality", needs: "hasDays", isOfChannel: true },
  { view: "events", title: "Events", needs: "hasEvents" },
  { view: "correlations", title: "Correlations", needs: "hasCorrelations", isOptional: true },
  { view: "cluster", title: "Cluster" },
];

function pathOf({ name }: ArchiveEntry): string {
  return `${location.pathname.replace(/archives\/[^/]+\/$/, "")}archives/${name}/`;
}

/** `channel` is the id and day that were last looked at. */
export function showHeader(overview: Overview, current: string, channel: Parameters): void {
  const { name, archives, archiveIndex, hasCluster } = overview;
  const own = archives[archiveIndex]!;
  const tabs = TABS.flatMap(({ view, title, needs, isOptional, isOfChannel }) => {
    const holder = needs && [own, ...archives].find((archive) => archive[needs]);
    if ((isOptional && !holder) || (view === "cluster" && !hasCluster)) return [];
    const address =
      holder && holder !== own ? pathOf(holder) + addressOf(view) : addressOf(view, isOfChannel ? channel : {});
    return Object.assign(link(address, title), {
      ariaCurrent: view === current.replace("section", "events") ? "page" : null,
    });
  });
  const open = (other: string): void => location.assign(pathOf(archives.find((archive) => archive.name === other)!));
  const names = archives.map((archive) => archive.name);
  document.title = `seisq: ${name}`;
  fill(
    document.querySelector("header")!,
    element("b", {}, "seisq"),
    element("nav", {}, ...tabs),
    element("span", {}, archives.length > 1 ? choice("Archive", names, own.name, open) : name),
  );
}
