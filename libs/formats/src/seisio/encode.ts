import { SeisData, SeisqError } from "@seisq/core";
import { writeIndex } from "./footer.js";
import { KINDS, type Kind, type SeisObject } from "./objects.js";
import { CODES_OFFSET } from "./table.js";
import { SEIS_VERSION, SIGNATURE } from "./version.js";
import type { EncodeOwnOptions } from "./waveforms-write.js";
import { withErrorContext, Writer } from "./writer.js";

function kindOf(object: SeisObject, index: number): Kind {
  const kind = KINDS.find(({ Class }) => object instanceof Class);
  if (kind) return kind;
  const known = KINDS.map(({ name }) => name).join(", ");
  throw new SeisqError("bad-argument", `object ${index + 1} is of no type that a SeisIO file holds (${known})`);
}

/**
 * Encodes a native SeisIO file, as parts to be written in order. The first part is an ordinary array with everything
 * before the first samples. Large parts are views of the input samples, or come from `allocate`.
 */
export function encodeSeis(objects: readonly SeisObject[], options: EncodeOwnOptions = {}): Uint8Array[] {
  const { blockSamples } = options;
  if (objects.length === 0) throw new SeisqError("bad-argument", "a SeisIO file needs at least one object");
  if (blockSamples !== undefined && !(Number.isInteger(blockSamples) && blockSamples > 0))
    throw new SeisqError("bad-argument", `blockSamples must be a whole number above 0, not ${blockSamples}`);
  const kinds = objects.map(kindOf);
  // Only the compression of a SeisData takes samples block by block.
  if (!options.compress || kinds.some(({ Class }) => Class !== SeisData)) options.pending?.finish();

  const writer = new Writer();
  writer.text(SIGNATURE);
  writer.f32(SEIS_VERSION);
  writer.i64(objects.length);
  for (const { code } of kinds) writer.u32(code);
  writer.copy(new BigUint64Array(objects.length)); // The offsets, which are known only at the end.
  const offsets = kinds.map((kind, index) => {
    const { offset } = writer;
    withErrorContext(`cannot store ${kind.name} (object ${index + 1})`, () =>
      kind.write(writer, objects[index]!, options),
    );
    return offset;
  });
  withErrorContext("cannot store the index", () => writeIndex(writer, objects));

  const parts = writer.finish();
  const table = new DataView(parts[0]!.buffer, parts[0]!.byteOffset + CODES_OFFSET + 4 * objects.length);
  offsets.forEach((offset, index) => table.setBigUint64(8 * index, BigInt(offset), true));
  return parts;
}
