import { dayOf, idMatcher, yearDayUs } from "@seisq/core";
import { isHidden, nameIn, type ListOptions, type ObjectInfo, type Store } from "@seisq/store";
import { Window } from "../run/window.js";
import { announcedBy, layoutNamed, type LayoutName } from "./layouts.js";
import type { Need } from "./list.js";

const LISTINGS_AT_ONCE = 16;
const MAX_DEPTH = 5;

/** Whether an object may matter, by its name alone. One whose name says nothing may. */
export function mayBeNeeded(key: string, { hasId, hasStation, span }: Need): boolean {
  const named = announcedBy(key);
  return (
    !named ||
    (named.day >= dayOf(span.startUs) &&
      named.day <= dayOf(span.endUs) &&
      (named.station ? hasStation : hasId)(named.id))
  );
}

/** Whether a tree of a known layout has any object of it. It stops at the first. */
export async function holdsAnnounced(store: Store, prefix = "", depth = 0): Promise<boolean> {
  if ((await store.keys(prefix, { depth: 1 })).some((key) => announcedBy(nameIn(store, key)))) return true;
  for (const folder of depth < MAX_DEPTH ? await store.folders(prefix) : [])
    if (await holdsAnnounced(store, `${prefix}${folder}/`, depth + 1)) return true;
  return false;
}

/** Lists a tree of a known layout, but only the years, days, networks and stations that are needed. */
export async function listLayout(
  store: Store,
  name: LayoutName,
  need: Need,
  channels: readonly string[] | undefined,
  options: ListOptions & { readonly onMisnamed: (key: string) => void },
): Promise<ObjectInfo[]> {
  const { bucket, base = "" } = layoutNamed(name);
  const hasDay = (year: number, day: number, length = 1): boolean =>
    yearDayUs(year, day + length) > need.span.startUs && yearDayUs(year, day) <= need.span.endUs;
  const hasNetwork = idMatcher(channels?.map((pattern) => pattern.split(".")[0]!));
  const objects: ObjectInfo[] = [];
  let level = [store.location === `s3://${bucket}` ? base : ""];
  for (let depth = 0; level.length > 0; depth++) {
    const [deeper, listings] = [[] as string[], new Window(() => LISTINGS_AT_ONCE)];
    const visit = async (prefix: string): Promise<void> => {
      const path = `${store.location}/${prefix}`;
      const [, sdsYear, network, station] =
        (name === "sds" && /\/(\d{4})\/(?:(\w{1,2})\/(?:(\w+)\/)?)?$/.exec(path)) || [];
      const [, year, day] = /\/(\d{4})(?:[._/](\d{3}))?\/$/.exec(path) ?? [undefined, sdsYear];
      if (year && !(day ? hasDay(Number(year), Number(day)) : hasDay(Number(year), 1, 366))) return;
      const code =
        network ??
        (name === "ncedc" || name === "earthscope" ? /^(?:.*\/)?([A-Z\d]{1,2})\/$/.exec(prefix)?.[1] : undefined);
      if ((code && !hasNetwork(code)) || (station && !need.hasStation(`${network}.${station}`))) return;
      const folders = day || station || depth === MAX_DEPTH ? [] : await store.folders(prefix);
      for (const folder of folders) {
        if (isHidden(folder)) options.onHidden?.(prefix + folder);
        else deeper.push(`${prefix}${folder}/`);
      }
      if (!folders.every(isHidden)) return;
      for (const object of await store.list(prefix, options)) {
        const name = nameIn(store, object.key);
        if (!announcedBy(name)) options.onMisnamed(object.key);
        else if (mayBeNeeded(name, need)) objects.push(object);
      }
    };
    for (const prefix of level) await listings.start(() => visit(prefix));
    await listings.drain();
    level = deeper;
  }
  return objects;
}
