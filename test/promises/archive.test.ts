// format-1/ was stored by the first release. It must open whole, and be up to date, in every later one.
import { openArchive, runJob } from "@seisq/seisq";
import { seisqJson, tempFolder } from "@seisq/test-support";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { noise, Project } from "../jobs/kit.js";

const MIDNIGHT_US = Date.UTC(2024, 2, 2) * 1000;
/** The source has 1,200 samples at 1 Hz, from 600 s before midnight. */
const countAt = (index: number) => ((index * 7919) % 2001) - 1000;

function copied() {
  const folder = tempFolder();
  cpSync(join(import.meta.dirname, "format-1"), folder, { recursive: true });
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
