// The SAC header: 70 floats, 40 integers and 23 texts, in the order and with the names of SAC's manual.
import type { Binary } from "../support/binary.js";

export const words = (text: string): string[] => text.trim().split(/\s+/);
export const ten = (stem: string): string => Array.from({ length: 10 }, (_, index) => stem + index).join(" ");

export const FLOATS = words(`delta depmin depmax scale odelta b e o a fmt ${ten("t")} f ${ten("resp")}
  stla stlo stel stdp evla evlo evel evdp mag ${ten("user")} dist az baz gcarc sb sdelta depmen cmpaz cmpinc
  xminimum xmaximum yminimum ymaximum unused6 unused7 unused8 unused9 unused10 unused11 unused12`);
export const INTEGERS = words(`nzyear nzjday nzhour nzmin nzsec nzmsec nvhdr norid nevid npts nsnpts nwfid nxsize
  nysize unused15 iftype idep iztype unused16 iinst istreg ievreg ievtyp iqual isynth imagtyp imagsrc ibody
  unused20 unused21 unused22 unused23 unused24 unused25 unused26 leven lpspol lovrok lcalda unused27`);
export const TEXTS = words(`kstnm kevnm khole ko ka ${ten("kt")} kf kuser0 kuser1 kuser2 kcmpnm knetwk kdatrd kinst`);

/** Version 7 repeats these after the samples, as 64-bit floats. */
export const FOOTER = words(`delta b e o a ${ten("t")} f evlo evla stlo stla sb sdelta`);

export const HEADER_BYTES = 632;
export const OFFSET = { integers: 280, nvhdr: 304, npts: 316, iftype: 340, leven: 420, texts: 440 } as const;
export const UNSET = -12345;
/** Some writers fill texts with the unset integer, in either byte order. */
const UNSET_TEXTS = [String(UNSET), "\xc7\xcf\xff\xff", "\xff\xff\xcf\xc7"];
export const FILE_TYPE = { time: 1, realImaginary: 2, amplitudePhase: 3, xy: 4, xyz: 51 } as const;

/** What the values of IDEP say that the samples are. */
export const UNITS_BY_IDEP: ReadonlyMap<number, string> = new Map([
  [6, "nm"],
  [7, "nm/s"],
  [8, "nm/s2"],
  [50, "V"],
]);

export const textWidth = (name: string): number => (name === "kevnm" ? 16 : 8);

/** The fields that are set, by name. */
export interface SacHeader {
  readonly numbers: Record<string, number | undefined>;
  readonly texts: Record<string, string | undefined>;
}

/** Gathers the 110 numbers and the block of texts, leaving out what is unset. */
export function assembleHeader(values: readonly number[], block: Binary, textOffset: number): SacHeader {
  const header: SacHeader = { numbers: {}, texts: {} };
  [...FLOATS, ...INTEGERS].forEach((name, index) => {
    const value = values[index]!;
    if (value !== UNSET && Number.isFinite(value)) header.numbers[name] = value;
  });
  let offset = textOffset;
  for (const name of TEXTS) {
    const text = block.text(offset, textWidth(name));
    if (text && !UNSET_TEXTS.some((unset) => text.startsWith(unset))) header.texts[name] = text;
    offset += textWidth(name);
  }
  return header;
}

export function parseBinaryHeader(data: Binary): SacHeader {
  data.need(0, HEADER_BYTES, "the SAC header");
  const values = Array.from({ length: FLOATS.length + INTEGERS.length }, (_, index) =>
    data.number(4 * index, index < FLOATS.length ? "f32" : "i32"),
  );
  return assembleHeader(values, data, OFFSET.texts);
}

/** Writes a little-endian header at the start of `bytes`. Texts must be Latin-1 and fit their fields. */
export function writeHeader(bytes: Uint8Array, { numbers, texts }: SacHeader): void {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, HEADER_BYTES);
  FLOATS.forEach((name, index) =>
    buffer.writeFloatLE(Number.isFinite(numbers[name]) ? numbers[name]! : UNSET, 4 * index),
  );
  INTEGERS.forEach((name, index) => buffer.writeInt32LE(numbers[name] ?? UNSET, OFFSET.integers + 4 * index));
  const block = TEXTS.map((name) => (texts[name] || String(UNSET)).padEnd(textWidth(name))).join("");
  buffer.write(block, OFFSET.texts, "latin1");
}
