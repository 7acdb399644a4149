import { encodeMseed, encodeSac } from "@seisq/formats";
import { CORPUS, corpusJson, noCorpus, seisq, seisqJson, tempFolder } from "@seisq/test-support";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { channelOf, commit, emptyArchive, piece } from "./fixtures.js";

const Z = "XX.ONE..BHZ";

test("an archive's file shows what made it, and each part's own fields", async () => {
  const archive = await emptyArchive();
  const { key, fingerprint } = await commit(archive, piece(Z, 0, 20, { gain: 1e9 }), piece(Z, 1, 20, { gain: 2e9 }));
  const file = join(archive.store.location, key);
  const part = { units: "m/s", loc: { lat: 46.5 }, resp: { a0: 1 } };
  expect(await seisqJson(["inspect", file])).toMatchObject({
    format: "seisio",
    channels: [{ id: Z, n: 40, segments: 1, parts: [1e9, 2e9].map((gain) => ({ gain, ...part })) }],
    provenance: { fingerprint, inputs: ["card/1.mseed"], steps: [], version: "0.1.0" },
  });
  expect((await seisq(["inspect", file])).stdout).toMatch(/2 poles, 2 zeros[^]*inputs +card\/1.mseed/);
});

test("damage gives warnings and the good data; a file that cannot be read fails alone", async () => {
  const cwd = tempFolder();
  const bytes = encodeMseed([channelOf(piece(Z, 0, 50)), channelOf(piece(Z, 60, 50))]);
  writeFileSync(join(cwd, "cut.ms"), bytes.subarray(0, 4096 + 100));
  writeFileSync(join(cwd, "notes.txt"), "Station visit");
  const cut = { channels: [{ n: 50 }], warnings: [expect.stringContaining("cut.ms, byte 4096")] };
  expect(await seisqJson(["inspect", "cut.ms"], { cwd })).toMatchObject(cut);
  expect(await seisqJson(["inspect", "."], { cwd })).toMatchObject([cut]);
  expect(await seisqJson(["inspect", "notes.txt", "cut.ms"], { cwd, status: 1 })).toMatchObject([
    { file: "notes.txt", error: { code: "unknown-format" } },
    cut,
  ]);
});

test("--headers shows a header", async () => {
  const file = join(tempFolder(), "z.sac");
  writeFileSync(file, encodeSac(channelOf(piece(Z, 0, 50)))[0].bytes);
  expect((await seisqJson(["inspect", file, "--headers"])).headers).toMatchObject({ npts: 50, kstnm: "ONE" });
});

const entries = ["waveforms", "legacy", "metadata"].flatMap((folder) => corpusJson(`${folder}/manifest.json`));
const kindOf = (entry) => `${entry.format}${entry.damaged ? ", damaged" : ""}`;
const sample = [...new Map(entries.toReversed().map((entry) => [kindOf(entry), entry]))];

const near = (actual: number, expected: number, tolerance: number) =>
  expect(Math.abs(actual - expected)).toBeLessThanOrEqual(tolerance);
const timeUs = (text: string) => Date.parse(`${text.slice(0, 19)}Z`) * 1000 + Number(text.slice(20, 26));

function expectWaveforms(found, entry) {
  expect(found).toHaveLength(entry.channels.length);
  entry.channels.forEach(({ fs, start, end, sum, first, last, min, max, ...exact }, index) => {
    const channel = found[index];
    expect(channel).toMatchObject(exact);
    near(channel.fs, fs, fs * 1e-6);
    near(timeUs(channel.start), timeUs(start), { sac: 100, ah1: 100, ah2: 100, suds: 500 }[entry.format] ?? 1);
    near(timeUs(channel.end), timeUs(end), 0.5e6 / fs);
    near(channel.sum, sum, 1e-9 * exact.n * Math.max(-min, max));
    const values = ({ first, last, min, max }) => [...first, ...last, min, max].map((value) => Math.fround(value) + 0);
    expect(values(channel)).toEqual(values({ first, last, min, max }));
  });
}

/** Numbers agree to the digits of the manifest. */
function expectAlike(found, expected) {
  if (typeof expected === "number") near(found, expected, 1e-5 * Math.abs(expected));
  else if (expected === null || typeof expected !== "object") expect(found).toBe(expected);
  else for (const [name, value] of Object.entries(expected)) expectAlike(found[name], value);
}

describe.skipIf(noCorpus())("on the corpus", () => {
  test.each(sample)("%s is described as its manifest says", async (_, entry) => {
    const options = Object.entries(entry.options ?? {}).flatMap(([key, value]) => ["--option", `${key}=${value}`]);
    const found = await seisqJson(["inspect", entry.file, ...options], { cwd: CORPUS });
    expect(found.format).toBe(entry.format);
    if (entry.damaged) expect(found.warnings).not.toEqual([]);
    if (entry.eventCount) expect(found.events).toHaveLength(entry.eventCount);
    for (const event of entry.events ?? []) {
      expectAlike(
        found.events.find(({ id }) => id === event.id),
        event,
      );
    }
    if (!entry.channelCount) return entry.channels && expectWaveforms(found.channels, entry);

    expect(found.channels).toHaveLength(entry.channelCount);
    for (const { response, poles, zeros, ...epoch } of entry.channels) {
      const described = found.channels.find(({ id, start }) => id === epoch.id && start === epoch.start);
      expectAlike(described, epoch);
      expect([described.poles.length, described.zeros.length]).toEqual([poles.length, zeros.length]);
    }
    const [{ id, start, response }] = entry.channels;
    const flags = ["--channel", id, "--time", start, "--freqs", response.map(([hz]) => hz).join()];
    const points = await seisqJson(["response", entry.file, ...flags], { cwd: CORPUS });
    response.forEach(([hz, amplitude, phase], index) => {
      expect(points[index][0]).toBe(hz);
      near(points[index][1], amplitude, 1e-4 * amplitude);
      near(Math.sin((points[index][2] - phase) / 2), 0, 0.5e-4);
    });
  });

  test("a native file shows the channels of all its objects", async () => {
    const entry = corpusJson("native/manifest.json").find(
      ({ objects }) => objects.filter(({ channels }) => channels).length > 1,
    );
    const total = (channels) => channels.reduce((sum, { n }) => sum + n, 0);
    const { channels } = await seisqJson(["inspect", entry.file], { cwd: CORPUS });
    expect(total(channels)).toBe(
      total(entry.objects.flatMap((object) => object.channels ?? object.data?.channels ?? [])),
    );
  });
});
