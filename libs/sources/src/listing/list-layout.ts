// Lists a tree whose names tell channel and day, and leaves out the folders and files that a job does not need.
import { yearAndDay } from "@seisq/archive";
import { dayOf, forEachConcurrently, yearDayUs, type Span } from "@seisq/core";
import { isHidden, nameIn, type ListOptions, type ObjectInfo, type Store } from "@seisq/store";
import { announcedBy, layoutNamed, type Announced, type LayoutName } from "../scan/layouts.js";

const LISTINGS_AT_ONCE = 16;
const MAX_DEPTH = 5;

/** What a job can need of its source, margins and sibling components included. A listing may give more. */
export interface Need {
  readonly hasId: (id: string) => boolean;
  /** By NET.STA. */
  readonly hasStation: (station: string) => boolean;
  readonly hasNetwork: (network: string) => boolean;
  readonly span: Span;
}

/** Whether a file may matter, by what its name says. */
export function isNeeded({ id, day, station }: Announced, { hasId, hasStation, span }: Need): boolean {
  return day >= dayOf(span.startUs) && day <= dayOf(span.endUs) && (station ? hasStation : hasId)(id);
}

/** Whether a tree of a known layout has any object of it. It stops at the first. */
export async function holdsAnnounced(store: Store, prefix = "", depth = 0): Promise<boolean> {
  if ((await store.keys(prefix, { depth: 1 })).some((key) => announcedBy(nameIn(store, key)))) return true;
  for (const folder of depth < MAX_DEPTH ? await store.folders(prefix) : [])
    if (await holdsAnnounced(store, `${prefix}${folder}/`, depth + 1)) return true;
  return false;
}

/** What the path of a folder says of the files in it. */
interface FolderName {
  readonly year?: number | undefined;
  readonly dayOfYear?: number | undefined;
  readonly network?: string | undefined;
  readonly station?: string | undefined;
}

function parseFolder(layout: LayoutName, location: string, prefix: string): FolderName {
  const path = `${location}/${prefix}`;
  const sds = layout === "sds" ? /\/(\d{4})\/(?:(\w{1,2})\/(?:(\w+)\/)?)?$/.exec(path) : undefined;
  const dated = /\/(\d{4})(?:[._/](\d{3}))?\/$/.exec(path);
  // A station may be named like a year.
  const year = sds?.[1] ?? dated?.[1];
  const hasNetworkFolders = layout === "ncedc" || layout === "earthscope";
  return {
    year: year === undefined ? undefined : Number(year),
    dayOfYear: dated?.[2] === undefined ? undefined : Number(dated[2]),
    network: hasNetworkFolders ? /^(?:.*\/)?([A-Z\d]{1,2})\/$/.exec(prefix)?.[1] : sds?.[2],
    station: sds?.[3],
  };
}

function isFolderNeeded({ year, dayOfYear, network, station }: FolderName, need: Need): boolean {
  if (year !== undefined) {
    const startUs = yearDayUs(year, dayOfYear ?? 1);
    const endUs = yearDayUs(year, dayOfYear === undefined ? 367 : dayOfYear + 1);
    if (endUs <= need.span.startUs || startUs > need.span.endUs) return false;
  }
  if (network !== undefined && !need.hasNetwork(network)) return false;
  return station === undefined || need.hasStation(`${network}.${station}`);
}

/** A quick test that turns away most files of an SDS tree that lie outside a span, by the YEAR.DAY that ends their names. */
function sdsDateTest({ startUs, endUs }: Span): (name: string) => boolean {
  const first = Number.isFinite(startUs) ? yearAndDay(dayOf(startUs)) : "";
  const last = Number.isFinite(endUs) ? yearAndDay(dayOf(endUs)) : "~";
  return (name) => {
    const date = name.slice(-8);
    return (date >= first && date <= last) || !name.startsWith(".D.", name.length - 11);
  };
}

export interface LayoutOptions extends ListOptions {
  /** Is told the key of each file whose name does not follow a layout. */
  readonly onMisnamed: (key: string) => void;
}

/** Hands over the files of a tree that a job needs. */
export async function walkLayout(
  store: Store,
  layout: LayoutName,
  need: Need,
  visit: (object: ObjectInfo) => void,
  options: LayoutOptions,
): Promise<void> {
  const { bucket, base = "" } = layoutNamed(layout);
  const mayBeInSpan = sdsDateTest(need.span);
  const isWanted = (key: string, name: string): boolean => {
    if (!mayBeInSpan(name) || options.isWanted?.(key, name) === false) return false;
    const announced = announcedBy(nameIn(store, key));
    if (!announced) options.onMisnamed(key);
    return !!announced && isNeeded(announced, need);
  };

  let level = [store.location === `s3://${bucket}` ? base : ""];
  for (let depth = 0; level.length > 0; depth++) {
    const deeper: string[] = [];
    await forEachConcurrently(level, LISTINGS_AT_ONCE, async (prefix) => {
      const name = parseFolder(layout, store.location, prefix);
      if (!isFolderNeeded(name, need)) return;
      const isLeaf = name.dayOfYear !== undefined || name.station !== undefined || depth === MAX_DEPTH;
      const folders = isLeaf ? [] : await store.folders(prefix);
      for (const folder of folders) {
        if (isHidden(folder)) options.onHidden?.(prefix + folder);
        else deeper.push(`${prefix}${folder}/`);
      }
      if (folders.every(isHidden)) await store.walk(prefix, visit, { ...options, isWanted });
    });
    level = deeper;
  }
}
