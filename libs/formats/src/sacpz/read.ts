import {
  FormatError,
  formatPlace,
  NO_ID,
  type ChannelEpoch,
  type Complex,
  type InstrumentResponse,
  type Place,
  type Report,
} from "@seisq/core";
import { EpochCollector } from "../epochs/collector.js";
import { Interner, withoutUndefined } from "../epochs/fields.js";
import { textHead, textLines } from "../epochs/lines.js";
import type { Contents, Format, ReadContext } from "../common/format.js";
import { parseDecimal, quoted } from "../xml/values.js";
import { Comments, keyedComment } from "./comments.js";
import { parseFileName } from "./file-name.js";

const KEYWORD = /^(ZEROS|POLES|CONSTANT)(?:[\s:=]+|$)/i;
const COMMENT = /^[*#]+/;
const NUMERIC = /^[+\-−]?\.?\d/;
/** The maximum number of zeros, and of poles. SAC itself allows 30. */
const MAX_ROOTS = 1000;

interface Line {
  readonly text: string;
  readonly place: Place;
}

/** One response: its comments, and the line of each keyword with the lines that follow it. */
interface Block {
  readonly comments: Comments;
  readonly sections: Map<string, Line[]>;
  /**
   * The input unit from a comment without a colon, as the NEIC writes them. Only the unit is read, because it scales
   * the response.
   */
  plainUnits?: string;
}

function blocksOf(lines: readonly string[], file: string): Block[] {
  const blocks: Block[] = [];
  let block!: Block;
  let section: Line[] | undefined;
  const begin = (): void => {
    blocks.push((block = { comments: new Comments(), sections: new Map() }));
    section = undefined;
  };
  begin();
  lines.forEach((line, index) => {
    const text = line.trim();
    const place = { file, line: index + 1 };
    const keyword = KEYWORD.exec(text);
    if (keyword) {
      const name = keyword[1]!.toUpperCase();
      if (block.sections.has(name)) begin();
      block.sections.set(name, (section = [{ text: text.slice(keyword[0].length), place }]));
    } else if (COMMENT.test(text)) {
      const comment = text.replace(COMMENT, "");
      const keyed = keyedComment(comment);
      const plainUnits = /^\s*INPUT UNIT\s+([^\s:]+)$/i.exec(comment)?.[1];
      if ((keyed || plainUnits) && block.sections.size) begin();
      if (keyed) block.comments.values.set(keyed[0], { text: keyed[1], place });
      block.plainUnits ??= plainUnits;
    } else if (NUMERIC.test(text)) section?.push({ text, place }); // Any other line is a title.
  });
  return blocks.filter(
    ({ sections, comments }, index) => sections.size || (index > 0 && comments.values.has("STATION")),
  );
}

function numbersOf({ text, place }: Line, count: number, what: string): number[] {
  const words = text
    .split(/[*#]/, 1)[0]!
    .trim()
    .split(/,?\s+|(?<=\.\d{1,20}(?:e[+-]?\d{1,3})?),/i);
  const numbers = words.map(parseDecimal).filter((value) => value !== undefined);
  if (words.length === count && numbers.length === count) return numbers;
  throw new FormatError("malformed", place, `expected ${what}, found ${quoted(text)}`);
}

function rootsOf({ sections }: Block, keyword: "ZEROS" | "POLES"): Complex[] {
  const [opening, ...lines] = sections.get(keyword) ?? [];
  if (!opening) return [];
  const count = numbersOf(opening, 1, `the number of ${keyword}`)[0]!;
  if (count > MAX_ROOTS) throw new FormatError("limit", opening.place, `there are over ${MAX_ROOTS} ${keyword}`);
  // Omitted zeros lie at the origin. No instrument has a pole there, so a missing pole means that a line was lost.
  if (!Number.isInteger(count) || lines.length > count || (keyword === "POLES" && lines.length < count))
    throw new FormatError("malformed", opening.place, `${count} ${keyword} are announced, but ${lines.length} follow`);
  return Array.from({ length: count }, (_, index) => {
    const [re = 0, im = 0] = lines[index] ? numbersOf(lines[index], 2, "a real and an imaginary part") : [];
    return [re, im];
  });
}

function constantOf({ sections, comments }: Block, report: Report): number {
  const [line, extra] = sections.get("CONSTANT") ?? [];
  if (extra) throw new FormatError("malformed", extra.place, `${quoted(extra.text)} follows neither ZEROS nor POLES`);
  if (line) return numbersOf(line, 1, "a number after CONSTANT")[0]!;
  const { place } = [...sections.values()][0]?.[0] ?? comments.values.get("STATION")!;
  // Programs that write a header always write a constant too.
  if (comments.values.size) throw new FormatError("truncated", place, "the response has no CONSTANT");
  report({ kind: "assumed", message: `${formatPlace(place)}: there is no CONSTANT, so it is 1, as in SAC` });
  return 1;
}

function responseOf(block: Block, report: Report): InstrumentResponse {
  const { comments } = block;
  const zeros = rootsOf(block, "ZEROS");
  const poles = rootsOf(block, "POLES");
  const constant = constantOf(block, report);
  const a0 = comments.number("A0") || undefined;
  const units = { inputUnits: comments.text("INPUT UNIT"), outputUnits: comments.text("OUTPUT UNIT") };
  const stage = withoutUndefined({
    ...units,
    inputUnits: units.inputUnits ?? block.plainUnits,
    filter: { kind: "poles-zeros", domain: "rad/s", a0: a0 ?? constant, a0FrequencyHz: 0, poles, zeros } as const,
    gain: a0 && constant / a0,
  });
  return withoutUndefined({ sensitivity: comments.number("SENSITIVITY"), ...units, constant, stages: [stage] });
}

function epochOfName({ file, options }: ReadContext, report: Report): ChannelEpoch | undefined {
  const named = parseFileName(file);
  if (!named || named.statesLocation) return named?.epoch;
  if (!options?.assumesEmptyLocation) return undefined;
  report({
    kind: "assumed",
    message: `${file}: its name has no location code, so it is taken to describe ${named.epoch.id}`,
  });
  return named.epoch;
}

function read(bytes: Uint8Array, context: ReadContext): Contents {
  const { file } = context;
  const collector = new EpochCollector();
  const report: Report = (finding) => collector.report(finding);
  const responses = new Interner<InstrumentResponse>();
  const blocks = blocksOf(textLines(bytes, file), file);
  if (!blocks.length) throw new FormatError("malformed", { file, line: 1 }, "no line has ZEROS, POLES or CONSTANT");
  for (const block of blocks)
    collector.attempt("this response", () => {
      const response = responseOf(block, report);
      const stated = block.comments.epoch(report);
      const named = stated.id === NO_ID && blocks.length === 1 ? epochOfName(context, report) : undefined;
      collector.add({
        ...named,
        ...stated,
        id: named?.id ?? stated.id,
        response: responses.get(JSON.stringify(response), () => response),
      });
    });
  return collector.finish(file);
}

/** SAC's pole-zero files, with any number of responses. */
export const sacpzFormat: Format = {
  name: "sacpz",
  description: "SAC poles and zeros",
  holds: "metadata",
  detect(head) {
    const lines = textHead(head)
      .map((line) => line.trim())
      .filter((line) => line && !COMMENT.test(line));
    const opens = (line: string): boolean => KEYWORD.test(line) && NUMERIC.test(line.replace(KEYWORD, ""));
    return lines.slice(0, 5).some(opens) && lines.filter(opens).length >= 2 ? {} : undefined;
  },
  read,
};
