// Which channels some data has, at which rates and when, so that metadata can be checked against it.
import { Archive, eventFiles, listWithoutResults, MANIFEST } from "@seisq/archive";
import { clipSpans, daySpan, getOrAdd, messageOf, SeisqError, uniteSpans, type Span } from "@seisq/core";
import { withArena } from "@seisq/kernels";
import { openStore, type Store } from "@seisq/store";
import { spanAt, streamAt, WORDS } from "../scan/extents.js";
import { indexFile } from "../scan/indexing.js";

/** The samples of one channel at one rate. */
export interface Holding {
  readonly id: string;
  /** Undefined if an archive has only resampled data, and does not record the rate of its source. */
  readonly rateHz: number | undefined;
  spans: Span[];
}

/** A list of spans is united whenever it has grown by this many. */
const SPANS_BEFORE_UNITING = 1024;

class Holdings {
  readonly #all = new Map<string, Holding>();

  add(id: string, rateHz: number | undefined, span: Span): void {
    const holding = getOrAdd(this.#all, `${rateHz} ${id}`, (): Holding => ({ id, rateHz, spans: [] }));
    if (holding.spans.push(span) % SPANS_BEFORE_UNITING === 0) holding.spans = uniteSpans(holding.spans);
  }

  list(): Holding[] {
    return [...this.#all.values()].map((holding) => ({ ...holding, spans: uniteSpans(holding.spans) }));
  }
}

/** An archive's files say what their source had, whatever the steps made of it. */
async function addArchive(archive: Archive, holdings: Holdings, onError: (message: string) => void): Promise<void> {
  async function addFile(key: string, within?: Span): Promise<void> {
    try {
      const { covered, traits } = (await archive.describe(key)).provenance;
      for (const [id, spans] of Object.entries(covered)) {
        const ratesHz = traits?.[id]?.ratesHz ?? [];
        for (const span of within ? clipSpans(spans, within) : spans)
          holdings.add(id, ratesHz.length === 1 ? ratesHz[0] : undefined, span);
      }
    } catch (error) {
      if (!(error instanceof SeisqError) || error.code === "storage") throw error;
      onError(messageOf(error));
    }
  }
  for await (const { key, day } of archive.files()) await addFile(key, daySpan(day));
  for (const { key } of await eventFiles(archive.store)) await addFile(key);
}

async function addFiles(location: string, holdings: Holdings, onError: (message: string) => void): Promise<void> {
  const { store, objects } = await listWithoutResults(location, { onError: ({ message }) => onError(message) });
  const root = { location: store.location };
  for (const object of objects) {
    const { access, streams, extents, findings } = await withArena(() => indexFile(root, object));
    if (access === "unreadable") onError(findings![0]!.message);
    for (let row = 0; row < extents.length; row += WORDS) {
      const [id, rateHz] = streams[streamAt(extents, row)]!;
      holdings.add(id, rateHz, spanAt(extents, row));
    }
  }
}

const isArchive = (store: Store): Promise<boolean> => store.head(MANIFEST).then(Boolean, () => false);

/** What an archive, or a folder or glob of waveform files, has. The times of files are rounded outwards to whole seconds. */
export async function holdingsAt(location: string, onError: (message: string) => void): Promise<Holding[]> {
  const holdings = new Holdings();
  if (await isArchive(openStore(location))) await addArchive(await Archive.open(location), holdings, onError);
  else await addFiles(location, holdings, onError);
  return holdings.list();
}
