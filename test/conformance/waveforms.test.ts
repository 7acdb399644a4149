import { readdirSync, statSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { parseTime } from "@seisq/core";
import { guessFormat, HEAD_BYTES, isPacked, readContents, summarizeChannels } from "@seisq/formats";
import { corpusBytes, corpusJson, corpusPath, noCorpus } from "@seisq/test-support";
import { describe, expect, test } from "vitest";

const entries = ["waveforms", "legacy", "real"]
  .flatMap((folder) => corpusJson(`${folder}/manifest.json`))
  .filter(({ format }) => !["mseed", "mseed3", "uwpf"].includes(format));

const fieldEntries = corpusJson("field/manifest.json").filter(({ format, channels }) => channels && format !== "scml");

/** The corpus's own tolerances on a start, in µs. */
const START_US = { sac: 100, ah1: 100, ah2: 100, suds: 500 };
const PHASES = { 2: "coda", 50: "P", 51: "P", 100: "S", 101: "S" };

const apartUs = (a, b) => Math.abs(parseTime(a) - parseTime(b));

describe.skipIf(noCorpus())("waveforms of the corpus", () => {
  test.each([...entries, ...fieldEntries])("$file reads as its manifest says", async (entry) => {
    const { file, format, options, channels, damaged } = entry;
    const bytes = corpusBytes(file);
    const guessed = isPacked(bytes) ? "packed" : guessFormat(bytes.subarray(0, HEAD_BYTES), bytes.length)?.format.name;
    expect(guessed).toBe(format);
    const read = await readContents(bytes, { file, options });
    expect(read.findings.some(({ kind }) => kind === "damaged")).toBe(damaged ?? false);

    const summaries = summarizeChannels(read.channels, read.format);
    expect(summaries).toHaveLength(channels.length);
    for (const [index, { fs, start, end, sum, obspyId, ...exact }] of channels.entries()) {
      const found = summaries[index];
      // For the other field formats, ObsPy makes up codes that SEED cannot hold.
      if (["rg16", "knet", "packed"].includes(format)) expect(found.id).toBe(obspyId);
      expect(found).toMatchObject(exact);
      expect(Math.abs(found.fs / fs - 1)).toBeLessThanOrEqual(1e-6);
      expect(apartUs(found.start, start)).toBeLessThanOrEqual(START_US[format] ?? 1);
      expect(apartUs(found.end, end)).toBeLessThanOrEqual(0.5e6 / fs);
      expect(Math.abs(found.sum - sum)).toBeLessThanOrEqual(1e-15 * exact.n * Math.max(-exact.min, exact.max));
    }
  });

  test.each(entries.filter(({ format }) => format === "suds"))("$file has its event", async (entry) => {
    const { events } = await readContents(corpusBytes(entry.file), entry);
    expect(events).toHaveLength(entry.eventCount);
    for (const [index, { id, time, lat, lon, depthKm, mag, magType }] of (entry.events ?? []).entries()) {
      const { hdr, picks } = events[index];
      expect(hdr).toMatchObject({
        id: id ?? "",
        ot: parseTime(time),
        loc: { lat: expect.closeTo(lat, 6), lon: expect.closeTo(lon, 6), dep: depthKm },
        mag: { val: expect.closeTo(mag, 6), scale: magType },
      });
      expect(picks).toMatchObject(
        entry.picks.map((pick) => ({ id: pick.id, phase: PHASES[pick.phaseCode], timeUs: parseTime(pick.time) })),
      );
    }
  });

  const unpacked = [...entries, ...fieldEntries].filter(({ format }) => format !== "packed");
  const firstOfEach = unpacked.filter((entry) => unpacked.find(({ format }) => format === entry.format) === entry);
  test.each(firstOfEach)("$format reads the same gzipped, and with whole headers", async ({ file, options }) => {
    const plain = await readContents(corpusBytes(file), { file, options });
    const packed = gzipSync(corpusBytes(file), { level: 1 });
    const full = await readContents(packed, { file: `${file}.gz`, options: { ...options, full: true } });
    expect(summarizeChannels(full.channels)).toEqual(summarizeChannels(plain.channels));
    expect(full.channels[0].misc.size).toBeGreaterThan(0);
  });

  test("the corpus's own README, manifests and tables are taken for no format", () => {
    const foreign = readdirSync(corpusPath(""), { recursive: true, encoding: "utf8" }).filter(
      (file) => /README|manifest\.json$|^models\/|traveltimes/.test(file) && statSync(corpusPath(file)).isFile(),
    );
    expect(foreign.length).toBeGreaterThan(3);
    expect(foreign.filter((file) => guessFormat(corpusBytes(file), statSync(corpusPath(file)).size))).toEqual([]);
  });
});
