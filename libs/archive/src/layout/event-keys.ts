import { currentOf, digestOf, type Generation } from "@seisq/build";
import { compareText, tryParseTime, unescapeName, type Span } from "@seisq/core";
import type { ListOptions, Store } from "@seisq/store";
import { keyGeneration, keyTime } from "./day-keys.js";
import { EVENTS, isCutName, nameInKey } from "./names.js";

/** A file under events/, as its key describes it. */
export interface EventFile extends Generation {
  /** See {@link eventName}. */
  readonly name: string;
  /** The event's id or, if that is very long, its name. */
  readonly event: string;
  readonly originUs: number;
}

/** An event's id as part of a key. */
export const eventName = (id: string): string => nameInKey(id);

/** Events are spread over 256 folders. This gives the two hex digits of the folder of an event, by its id or its name. */
export const folderOfEvent = (id: string): string => digestOf(isCutName(id) ? id : eventName(id), 2);

export function eventKey(id: string, originUs: number, generation: number, fingerprint: string): string {
  return `${EVENTS}${folderOfEvent(id)}/${eventName(id)}_${keyTime(originUs)}_${keyGeneration(generation)}_${fingerprint}.seis`;
}

export function parseEventKey(key: string): EventFile | undefined {
  const [, name, time = "", generation, fingerprint] =
    /^events\/[0-9a-f]{2}\/([^/]+)_([\dT.]+Z)_(\d+)_([0-9a-f]+)\.seis$/.exec(key) ?? [];
  const originUs = tryParseTime(time);
  if (name === undefined || originUs === undefined) return undefined;
  const file = { key, name, originUs, generation: Number(generation), fingerprint: fingerprint! };
  try {
    return { ...file, event: unescapeName(name) };
  } catch {
    return { ...file, event: name };
  }
}

/** All files by event name, superseded ones included. With `folder`, only those of that one of the 256 folders. */
export async function eventGenerations(
  store: Store,
  { folder, ...options }: ListOptions & { readonly folder?: string } = {},
): Promise<Map<string, EventFile[]>> {
  const events = new Map<string, EventFile[]>();
  for (const key of await store.keys(folder === undefined ? EVENTS : `${EVENTS}${folder}/`, options)) {
    const file = parseEventKey(key);
    if (file && !events.get(file.name)?.push(file)) events.set(file.name, [file]);
  }
  return events;
}

/** The current file of each event whose origin lies within a span, by time and id. */
export async function eventFiles(store: Store, span?: Span): Promise<EventFile[]> {
  return [...(await eventGenerations(store)).values()]
    .map((files) => currentOf(files)!)
    .filter(({ originUs }) => !span || (originUs >= span.startUs && originUs < span.endUs))
    .sort((a, b) => a.originUs - b.originUs || compareText(a.name, b.name));
}
