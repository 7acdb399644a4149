import { channel } from "node:diagnostics_channel";

const PROLOG = '<?xml version="1.0" encoding="UTF-8"?>\n';

/** A subscriber gets the text of every document that is written. The tests check each against its schema. */
const written = channel("seisq:xml-written");

/** The pieces of a whole XML document, from those of its root element. */
export function* documentPieces(root: Iterable<string>): Generator<string> {
  const kept = written.hasSubscribers ? [PROLOG] : undefined;
  yield PROLOG;
  for (const piece of root) {
    kept?.push(piece);
    yield piece;
  }
  if (kept) written.publish(kept.join(""));
}
