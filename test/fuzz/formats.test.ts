// SEISQ_FUZZ_ROUNDS and SEISQ_FUZZ_SEED make it longer and different; `npm run fuzz` sets both.
import { SeisqError } from "@seisq/core";
import { FORMATS, guessFormat, readContents } from "@seisq/formats";
import { seededRandom } from "@seisq/test-support";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { PACKED_SAMPLES, samples, VALUES } from "./samples.js";

const [ROUNDS, SEED] = [Number(process.env.SEISQ_FUZZ_ROUNDS ?? 150), Number(process.env.SEISQ_FUZZ_SEED ?? 1)];
const HUGE = [
  [0x7f, 0xff, 0xff, 0xff],
  [0xff, 0xff, 0xff, 0x7f],
  [0xff, 0xff, 0xff, 0xff],
  [0, 0, 0, 0],
  [0, 0, 0, 0x10],
  [0x10, 0, 0, 0],
  [0x7f, 0xc0, 0, 0],
  [...Buffer.from("99999999999")],
  [...Buffer.from("1e308")],
];
/** No sample of a few kilobytes may cost more, whatever its header claims. */
const MAX_BYTES = 64_000_000;
const TIMEOUT_MS = 60_000 + 100 * ROUNDS;
const DAMAGE = "cuts, flipped bits and huge counts give a result or a typed error";
const SAMPLES = await samples();

function damaged(original: Uint8Array, random: () => number): Uint8Array {
  const below = (count: number) => Math.floor(random() * count);
  let bytes = Buffer.from(original);
  for (let changes = 1 + below(3); changes > 0; changes--) {
    // Most of what can go wrong is in the headers.
    const at = below(random() < 0.5 ? bytes.length : Math.min(bytes.length, 700));
    const kind = below(5);
    if (kind === 0) bytes = bytes.subarray(0, below(bytes.length));
    else if (kind === 1) bytes[at] ^= 1 << below(8);
    else if (kind === 2) bytes = Buffer.concat([bytes.subarray(0, at), bytes.subarray(below(bytes.length))]);
    else Buffer.from(HUGE[below(HUGE.length)]).copy(bytes, random() < 0.7 ? at & ~3 : at);
  }
  return random() < 0.05 ? gzipSync(bytes).subarray(0, -below(12) || undefined) : bytes;
}

async function fuzz(sample: Uint8Array, format?: string) {
  const random = seededRandom(SEED);
  for (let round = 0; round < ROUNDS; round++) {
    const bytes = damaged(sample, random);
    const place = `seed ${SEED}, round ${round}`;
    const before = process.memoryUsage().arrayBuffers;
    guessFormat(bytes, bytes.length);
    const error = await readContents(bytes, { file: "sample", format, options: { full: round % 2 === 0 } }).then(
      () => undefined,
      (thrown) => thrown,
    );
    if (error)
      expect(error instanceof SeisqError && error.message.includes("sample") ? "typed" : error.stack, place).toBe(
        "typed",
      );
    expect(process.memoryUsage().arrayBuffers - before, place).toBeLessThan(MAX_BYTES);
  }
}

describe.each(FORMATS.map(({ name }) => name))("%s", (format) => {
  test("its sample is found to be of this format, and has its values", async () => {
    const { format: found, channels, epochs, events } = await readContents(SAMPLES[format], { file: "sample" });
    expect([found.name, channels.length + epochs.length + events.length > 0]).toEqual([format, true]);
    if (found.holds === "waveforms" && format !== "seisio")
      expect([...channels[0].x.subarray(0, VALUES.length)]).toEqual(VALUES);
  });

  test(DAMAGE, { timeout: TIMEOUT_MS }, () => fuzz(SAMPLES[format], format));
});

test.each(Object.entries(PACKED_SAMPLES))(`%s: ${DAMAGE}`, { timeout: TIMEOUT_MS }, async (_, sample) => {
  expect((await readContents(sample, { file: "sample" })).channels).not.toEqual([]);
  await fuzz(sample);
});

describe.each(["geocsv", "geocsv.slist", "slist", "lennartz", "knet"])("%s as people save it", (format) => {
  const text = SAMPLES[format].toString();
  test.each(
    Object.entries({
      CRLF: text.replaceAll("\n", "\r\n"),
      "a byte-order mark": `\ufeff${text}`,
      "UTF-16": Buffer.from(`\ufeff${text}`, "utf16le"),
      "blank lines": `\n${text.replaceAll("\n", "\n\n")}`,
      "lower case": text.replace(/^.*$/m, (line) =>
        line.replace(/TIMESERIES|GeoCSV|SLIST|Origin Time/g, (word) => word.toLowerCase()),
      ),
      "a title line": `My recording\n${text}`,
    }),
  )("reads the same with %s", async (_, saved) => {
    const [clean, found] = await Promise.all(
      [text, saved].map(async (content) => (await readContents(Buffer.from(content), { file: "f" })).channels),
    );
    expect(found.map(({ id, fs, segments }) => [id, fs, segments])).toEqual(
      clean.map(({ id, fs, segments }) => [id, fs, segments]),
    );
  });
});
