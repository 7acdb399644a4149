import { AT3, HEADER3_BYTES } from "./header3.js";

/** What seisq reads under the key FDSN in the extra headers of a version 3 record. */
interface FdsnHeaders {
  readonly Time?: { readonly Quality?: unknown };
  readonly Flags?: Readonly<Record<string, unknown>>;
}

/** Parsing takes long, so it is done only if the text has `wantedKey`. Extra headers that are not valid JSON are ignored. */
export function fdsnHeadersOf(
  { buffer, byteOffset }: ArrayBufferView,
  record: number,
  payloadOffset: number,
  wantedKey: string,
): FdsnHeaders | undefined {
  const header = Buffer.from(buffer, byteOffset + record, payloadOffset);
  const text = header.toString("utf8", HEADER3_BYTES + header[AT3.idLength]!);
  if (!text.includes(wantedKey)) return undefined;
  try {
    return (JSON.parse(text) as { FDSN?: FdsnHeaders }).FDSN;
  } catch {
    return undefined;
  }
}
