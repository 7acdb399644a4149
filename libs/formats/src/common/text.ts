/** Decodes a text file as people save them: UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && bytes[3] === 0))
    return new TextDecoder("utf-16le").decode(bytes);
  if ((first === 0xfe && second === 0xff) || (first === 0 && second && bytes[2] === 0))
    return new TextDecoder("utf-16be").decode(bytes);
  try {
    // Streaming lets the head of a file end within a character.
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes, { stream: true });
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** Splits at any kind of line ending. */
export const splitLines = (text: string): string[] => text.split(/\r\n|\r|\n/);
