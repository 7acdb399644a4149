// An archive lists the exports that are kept in step with it, under exports/, so that `seisq rm` can find their copies.
import { digestOf } from "@seisq/build";
import { isStoreFault, type Span } from "@seisq/core";
import { datasetChoicesOf, type DatasetChoices } from "@seisq/formats";
import { getJson, isS3, putJson, realLocation, relativeLocation, resolveLocation } from "@seisq/store";
import type { Selection } from "../layout/names.js";
import type { Archive } from "../stored/archive.js";

const EXPORTS = "exports/";

/** What an export is asked for. The choices of a dataset are for `seisbench`. */
export interface ExportRequest extends Selection, DatasetChoices {
  /** sds, mseed, mseed3, sac, seis, asdf, geocsv or, for events, seisbench. */
  readonly format: string;
  /** Another arrangement of the files in a folder: scedc for mseed, or noisepy for asdf. */
  readonly layout?: string | undefined;
  /** The stack of correlations to write, in place of the waveforms. */
  readonly stack?: string | undefined;
  /** A path or s3://bucket/prefix. With the format's usual extension it is one file, and otherwise a folder. */
  readonly to: string;
}

/** A span as JSON, in which an open end is null. */
export interface PlainSpan {
  readonly startUs: number | null;
  readonly endUs: number | null;
}

export const spanOfPlain = (span: PlainSpan | undefined): Span => ({
  startUs: span?.startUs ?? -Infinity,
  endUs: span?.endUs ?? Infinity,
});

/** Records an export. An archive that cannot be written, such as someone else's, goes without the record. */
export async function rememberExport({ store }: Archive, request: ExportRequest): Promise<void> {
  const { format, layout, stack, channels, span } = request;
  const to = relativeLocation(resolveLocation(request.to), store.location);
  const record = { format, layout, stack, to, channels, span, ...datasetChoicesOf(request) };
  const key = `${EXPORTS}${digestOf([format.toLowerCase(), layout, stack, to].filter(Boolean).join(" "), 16)}.json`;
  try {
    const known = await store.get(key);
    if (!known || Buffer.from(known.bytes).toString().trim() !== JSON.stringify(record))
      await putJson(store, key, record);
  } catch (error) {
    if (!isStoreFault(error)) throw error;
  }
}

export async function knownExports({ store }: Archive): Promise<ExportRequest[]> {
  const requests: ExportRequest[] = [];
  for (const key of await store.keys(EXPORTS)) {
    const record = await getJson<ExportRequest>(store, key);
    if (!record) continue;
    const to = resolveLocation(record.to, isS3(store.location) ? "." : realLocation(store.location));
    requests.push({ ...record, to, span: spanOfPlain(record.span) });
  }
  return requests;
}
