/** A finite decimal number, also with Fortran's exponents (1.5D+03, 1.5-103); undefined for any other text. */
export function parseDecimal(text: string): number | undefined {
  let value = Number(text);
  if (Number.isNaN(value)) {
    const fortran = /^([+-]?(?:\d+\.\d*|\.\d+|\d+(?=d)))(?:d([+-]?\d+)|([+-]\d{3}))$/i.exec(
      text.trim().replaceAll("−", "-"),
    );
    value = fortran ? Number(`${fortran[1]}e${fortran[2] ?? fortran[3]}`) : Number(text.replaceAll("−", "-"));
  } else if (value === 0 ? !text.trim() : /^\s*0[box]/i.test(text)) return undefined;
  return Number.isFinite(value) ? value : undefined;
}

/** Text from a file, short enough for a message. */
export const quoted = (text: string): string => JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
