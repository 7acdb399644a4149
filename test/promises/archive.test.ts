// Each folder format-N/ was stored by the first release of that archive format. It must open whole, and be up to date,
// in every later release.
import { openArchive, runJob } from "@seisq/seisq";
import { seisqJson, tempFolder } from "@seisq/test-support";
import { cpSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { filesIn } from "../files/fixtures.js";
import { noise, Project } from "../jobs/kit.js";
import { downloaded, startFixtureCentre } from "./centre.js";

const MIDNIGHT_US = Date.UTC(2024, 2, 2) * 1000;
/** The source has 1,200 samples at 1 Hz, from 600 s before midnight. */
const countAt = (index: number) => ((index * 7919) % 2001) - 1000;

function copied(format = "format-1") {
  const folder = tempFolder();
  cpSync(join(import.meta.dirname, format), folder, { recursive: true });
  return (name: string) => join(folder, name);
}

test("its days, events, metadata and account read as they were stored", async () => {
  const path = copied();
  const [days, windows] = await Promise.all(["counts", "windows"].map((name) => openArchive(path(name))));
  const [channel] = await days.read({});
  expect([channel.id, channel.startUs, channel.gain, channel.units, [...channel.x]]).toEqual([
    "XX.OLD..LHZ",
    MIDNIGHT_US - 600e6,
    1000,
    "m/s",
    Array.from({ length: 1200 }, (_, index) => countAt(index)),
  ]);
  expect(await days.epochs()).toMatchObject([{ latitude: 46.5, response: { sensitivity: 1000 } }]);
  expect((await days.report()).map(({ day, state, samples }) => [day, state, samples])).toEqual([
    ["2024-03-01", "partial", 600],
    ["2024-03-02", "partial", 600],
  ]);
  const { hdr, data } = await windows.event("one");
  expect([hdr.ot, [...data.get(0).x]]).toEqual([MIDNIGHT_US, [600, 601, 602].map(countAt)]);
  for (const name of ["counts", "filtered", "windows"])
    expect(await seisqJson(["verify", path(name)])).toMatchObject({ ok: true });
});

test.each([
  ["counts", 2],
  ["filtered", 2],
  ["windows", 1],
])("its job for %s redoes nothing", async (name, unchanged) => {
  expect(await runJob(copied()(`${name}.yaml`))).toMatchObject({ done: 0, unchanged, ok: true });
});

test.each([
  ["damaged-days", 2],
  ["damaged-windows", 1],
])("its job for %s, whose source starts with damage, redoes nothing", async (name, unchanged) => {
  const job = copied()(`${name}.yaml`);
  expect(await runJob(job)).toMatchObject({ done: 0, unchanged });
  expect(await runJob(job)).toMatchObject({ done: 0, unchanged, ok: true });
});

test("another job that shares its archive does not prune a day of which the file is lost", async () => {
  const path = copied();
  const project = new Project({ output: path("counts") }).days(noise("XX.NEW..LHZ", MIDNIGHT_US, 10));
  await project.archive.store.delete((await project.keys())[0]);
  expect(await seisqJson(["verify", path("counts")], { status: 1 })).toMatchObject({ lost: [{ day: "2024-03-01" }] });
  await project.run({ prune: true }, { end: "2024-03-02" });
  expect(await seisqJson(["verify", path("counts")], { status: 1 })).toMatchObject({ lost: [{ day: "2024-03-01" }] });
});

/** An export's manifest has each file's modification time, which a checkout does not keep. This enters those of the copies. */
function enterTimesOfCopies(folder: string): void {
  const path = join(folder, ".seisq-export/sds/channel-XX.OLD..VHZ.json");
  const entries = JSON.parse(readFileSync(path, "utf8"));
  for (const [key, entry] of Object.entries<{ mark: string }>(entries))
    entry.mark = entry.mark.replace(/ [\d.]+-/, ` ${statSync(join(folder, key)).mtimeMs}-`);
  writeFileSync(path, JSON.stringify(entries));
}

describe.each(["format-1", "format-2"])("the download in %s, with its spectra and its export,", (format) => {
  test("reads as it was stored", async () => {
    const archive = await openArchive(copied(format)("downloaded"));
    expect([...(await archive.read({})).get(0).x]).toEqual([...downloaded.x]);
    const spectra = await archive.spectra({});
    expect(spectra.map(({ startsUs, decibels }) => [startsUs.length, decibels[0][0]])).toEqual([
      [5, -30.004674911499023],
      [5, -28.85017967224121],
    ]);
    expect(await archive.table("psd")).toHaveLength(2 * 41);
  });

  test("is neither downloaded, built nor exported again, with or without psd", async () => {
    const path = copied(format);
    enterTimesOfCopies(path("downloaded-export"));
    const centre = await startFixtureCentre();
    onTestFinished(() => centre.close());
    const stored = () => filesIn(path("")).filter((name) => /\.(seis|gz|\d{3})$/.test(name));
    const before = stored();
    const nothing = { ok: true, done: 0, unchanged: 2, exported: { written: 0, unchanged: 2, removed: 0 } };
    for (let run = 0; run < 2; run++) expect(await runJob(path("downloaded.yaml"))).toMatchObject(nothing);
    const withoutPsd = readFileSync(path("downloaded.yaml"), "utf8").replace("products: [psd]\n", "");
    writeFileSync(path("downloaded.yaml"), withoutPsd);
    expect(await runJob(path("downloaded.yaml"))).toMatchObject(nothing);
    expect([stored(), centre.requestsTo("dataselect")]).toEqual([before, []]);
    expect(await (await openArchive(path("downloaded"))).spectra({})).toHaveLength(2);
    expect(await seisqJson(["verify", path("downloaded")])).toMatchObject({ ok: true });
  });
});

describe("format-2", () => {
  test("its days, events and account read as they were stored", async () => {
    const path = copied("format-2");
    const [days, windows] = await Promise.all(["counts", "windows"].map((name) => openArchive(path(name))));
    const [channel] = await days.read({});
    expect([channel.startUs, channel.gain, [...channel.x]]).toEqual([
      MIDNIGHT_US - 600e6,
      1000,
      Array.from({ length: 1200 }, (_, index) => countAt(index)),
    ]);
    expect([...(await windows.event("one")).data.get(0).x]).toEqual([600, 601, 602].map(countAt));
    const rowsOf = async (name: string) =>
      (await (await openArchive(path(name))).report()).map(({ day, state, samples }) => [day, state, samples]);
    const rows = [
      ["2024-03-01", "partial", 600],
      ["2024-03-02", "partial", 600],
    ];
    expect([await rowsOf("counts"), await rowsOf("unstored"), await rowsOf("retired")]).toEqual([
      rows,
      rows,
      [rows[1]],
    ]);
    for (const name of ["counts", "filtered", "unstored", "retired", "windows"])
      expect(await seisqJson(["verify", path(name)])).toMatchObject({ ok: true });
  });

  test.each([
    ["outputs", 6],
    ["retired", 1],
    ["windows", 1],
  ])("its job %s redoes nothing", async (name, unchanged) => {
    expect(await runJob(copied("format-2")(`${name}.yaml`))).toMatchObject({ done: 0, unchanged, ok: true });
  });
});

test("stored quality figures and alerts read as they were, and their job redoes nothing and tells nothing again", async () => {
  const path = copied("health-1");
  const archive = await openArchive(path("health"));
  // The source has an hour of the count 7 at 0.1 Hz, in one record with a timing quality of 80%.
  expect(await archive.table("quality")).toMatchObject([
    { day: "2024-03-01", samples: 360, std: 0, flatSeconds: 3600, timingQuality: 80, records: 1, glitches: 0 },
  ]);
  expect(await archive.table("alerts")).toMatchObject([{ id: "XX.FLAT..VHZ", kind: "dead", since: "2024-03-01" }]);
  expect(await seisqJson(["verify", path("health")])).toMatchObject({ ok: true });
  // Its command fails if it is told anything, now that the file "first-run" is gone.
  expect(await runJob(path("health.yaml"))).toMatchObject({
    ok: true,
    tables: { quality: { done: 0, unchanged: 1 } },
    alerts: { open: 1, opened: 0, closed: 0 },
  });
});

test("stored correlations, stacks and changes of velocity read as they were, and their job redoes nothing", async () => {
  const path = copied("correlations-1");
  const archive = await openArchive(path("noise"));
  const peaksOf = async (stack: string) =>
    (await archive.correlations({ stack })).map(({ first, day, windows, samples }) => [
      first,
      day,
      windows,
      samples.indexOf(Math.max(...samples)),
    ]);
  // The second channel has the first one's samples three intervals later, and lag 0 is the eleventh sample.
  expect(await peaksOf("all")).toEqual([["XX.EARLY..VHZ", "2024-03-02", 8, 13]]);
  expect((await peaksOf("2d")).map(([, , windows]) => windows)).toEqual([4, 8]);
  expect(await archive.table("dvv")).toMatchObject([{ day: "2024-03-01" }, { day: "2024-03-02" }]);
  expect(await archive.table("correlations")).toMatchObject(Array(2).fill({ state: "complete", windows: 4 }));
  expect(await seisqJson(["verify", path("noise")])).toMatchObject({ ok: true, files: 5 });
  expect(await runJob(path("noise.yaml"))).toMatchObject({
    ok: true,
    done: 0,
    correlations: { done: 0, unchanged: 2, stacks: 0, dvv: 0 },
  });
});
