// Güralp Compressed Format. A file is blocks of 1,024 bytes, each with a header, a first sample, differences of 8, 16 or 32
// bits, and the last sample as a check.
import { dateUs, DAY_US, FormatError, SECOND_US } from "@seisq/core";
import { contents, type Contents, type Detection, type Format, type ReadContext } from "../common/format.js";
import { Binary } from "../support/binary.js";
import { channelsOfBlocks, type Block } from "../support/blocks.js";
import { bandOf } from "../support/rates.js";
import { Faults, fullMisc, idOf } from "../support/traces.js";

const BLOCK_BYTES = 1024;
const HEADER_BYTES = 16;
const HEADER = {
  system: [0, "u32"],
  stream: [4, "u32"],
  time: [8, "u32"],
  rate: [13, "u8"],
  compression: [14, "u8"],
  words: [15, "u8"],
} as const;
const MAX_WORDS = 250;
const MAX_PLAIN_RATE_HZ = 250;
const FIRST_DAY_US = dateUs(1989, 11, 17);
/** A leap second is second 86,400 of its day. */
const LAST_SECOND = 86_400;

/** The codes that stand for other rates. A fast stream's block may start at a fraction of a second with this denominator. */
const SPECIAL_RATES: Readonly<Record<number, readonly [rateHz: number, denominator?: number]>> = {
  157: [0.1],
  161: [0.125],
  162: [0.2],
  164: [0.25],
  167: [0.5],
  171: [400, 8],
  174: [500, 2],
  175: [800, 16],
  176: [1000, 4],
  179: [2000, 8],
  181: [4000, 16],
  182: [625, 5],
  191: [1250, 5],
  193: [2500, 10],
  194: [5000, 20],
};

interface DataBlock extends Block {
  readonly offset: number;
  readonly samplesPerWord: number;
  readonly system: string;
  readonly stream: string;
}

const base36 = (value: number): string => value.toString(36).toUpperCase();

/** The top bits of a system's id say how many of the others hold its gain and type instead. */
function systemOf(word: number): string {
  if (word >>> 31 === 0) return base36(word);
  return base36(word & (word >>> 30 === 3 ? 0x1f_ffff : 0x3ff_ffff));
}

/** Undefined for a block of status text, and for one that is all padding. */
function parseBlock(data: Binary, offset: number): DataBlock | undefined {
  const place = data.place(offset);
  if (data.bytes.subarray(offset, offset + BLOCK_BYTES).every((byte) => byte === 0)) return undefined;
  data.need(offset, HEADER_BYTES, "a block's header");
  const header = data.fields(offset, HEADER);
  const second = header.time & 0x1_ffff;
  const samplesPerWord = header.compression & 7;
  const isStatus = header.rate === 0;
  const isPossible =
    header.rate <= MAX_PLAIN_RATE_HZ && header.words <= MAX_WORDS && [1, 2, 4].includes(samplesPerWord);
  if (header.stream === 0 || header.stream >>> 31 || second > LAST_SECOND || !(isStatus || isPossible))
    throw new FormatError("malformed", place, "expected the header of a GCF block");
  if (isStatus) return undefined;
  data.need(offset, HEADER_BYTES + 4 * (header.words + 2), "a block");

  const [rateHz, denominator] = SPECIAL_RATES[header.rate] ?? [header.rate];
  const numerator = (header.compression >> 4) + 2 * (header.compression & 8);
  const seconds = second + (denominator === undefined ? 0 : numerator / denominator);
  // A stream's id is the unit's name, a letter for the component, and the digit of the digitiser's output.
  const stream = base36(header.stream);
  const channel = `${bandOf(rateHz, 0)}H${stream.at(-2) ?? ""}`;
  return {
    id: idOf({ station: stream.slice(0, -2), location: stream.at(-1), channel }),
    rateHz,
    startUs: FIRST_DAY_US + (header.time >>> 17) * DAY_US + Math.round(seconds * SECOND_US),
    count: header.words * samplesPerWord,
    place,
    offset,
    samplesPerWord,
    system: systemOf(header.system),
    stream,
  };
}

function decode({ view }: Binary, { offset, count, samplesPerWord, place }: DataBlock, target: Float64Array): void {
  const first = offset + HEADER_BYTES + 4;
  let value = view.getInt32(first - 4);
  for (let index = 0; index < count; index++) {
    if (samplesPerWord === 4) value += view.getInt8(first + index);
    else value += samplesPerWord === 2 ? view.getInt16(first + 2 * index) : view.getInt32(first + 4 * index);
    target[index] = value |= 0;
  }
  if (value !== view.getInt32(first + (4 * count) / samplesPerWord))
    throw new FormatError("malformed", place, "the block's differences do not add up to its last sample");
}

/** The format has no signature, so a file is known by a block whose differences add up. Status text may come first. */
function detect(head: Uint8Array): Detection | undefined {
  const data = new Binary(head, false);
  const faults = new Faults();
  let failures = 0;
  for (let offset = 0; data.has(offset, HEADER_BYTES) && failures < 2; offset += BLOCK_BYTES) {
    const passes = faults.attempt(() => {
      const block = parseBlock(data, offset);
      if (!block?.count) return false;
      const samples = new Float64Array(block.count);
      decode(data, block, samples);
      // Zeros add up too, and many other files have them.
      return block.stream.length >= 3 && samples.some(Boolean);
    }, "");
    if (passes) return { byteOrder: "big" };
    if (passes === undefined) failures++;
  }
  return undefined;
}

function read(bytes: Uint8Array, context: ReadContext): Contents {
  const data = new Binary(bytes, false, context.file);
  data.need(0, HEADER_BYTES, "a block's header");
  const faults = new Faults();
  const blocks: DataBlock[] = [];
  for (let offset = 0; offset < data.size; offset += BLOCK_BYTES) {
    const block = faults.attempt(() => parseBlock(data, offset), "the block was left out");
    if (block) blocks.push(block);
  }
  const channels = channelsOfBlocks(
    blocks,
    {
      noun: "block",
      decode: (block, target) => decode(data, block, target),
      fieldsOf: ({ system, stream }) => ({ misc: fullMisc(context, { system, stream }) }),
    },
    faults,
  );
  return contents({ channels, findings: faults.toFindings(channels.length > 0) });
}

/** The format of Güralp's digitisers. */
export const gcfFormat: Format = {
  name: "gcf",
  aliases: ["guralp"],
  description: "Güralp Compressed Format",
  holds: "waveforms",
  detect,
  read,
};
