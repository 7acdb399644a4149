import { encodeStationXml } from "@seisq/formats";
import { kill, seededRandom, seisq, seisqJson, startSeisq } from "@seisq/test-support";
import { readdirSync, readFileSync, renameSync, utimesSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { at, BANDPASS, N, noise, Project, records, sensorEpoch, Z } from "./kit.js";

const epoch = (id: string, gain: number, more = {}) => ({ ...sensorEpoch(id, gain, 1), ...more });
const fourDays = (job = {}) => new Project({ steps: [BANDPASS], ...job }).days(noise(Z, at(0), 4 * 86_400));
const texts = async (project: Project) => (await project.plan()).reasons.map(({ text }) => text);

/** Runs, and gives the days that were written. */
async function redone(project: Project, settings = {}) {
  const before = new Set(await project.keys());
  await project.run(settings);
  return (await project.keys()).filter((key) => !before.has(key)).map((key) => key.split("/")[3].slice(4, 8));
}

describe("exactly what is stale is redone", () => {
  test("replaced samples redo their day, and the neighbour that had them as margin", async () => {
    const project = fourDays();
    await project.run();
    const patch = (name: string, startUs: number) =>
      project.write(`in/${name}`, records(noise(Z, startUs, 60, 1, 9), { quality: "Q" }));
    patch("noon", at(1, 43_200));
    expect(await redone(project)).toEqual(["1231"]);
    patch("midnight", at(2, -100));
    expect(await texts(project)).toEqual([
      `source data of ${Z} changed from 2021-12-31: 1 day`,
      `data in the margins of ${Z} changed from 2022-01-01: 1 day`,
    ]);
    expect(await redone(project)).toEqual(["1231", "0101"]);
    expect(await project.content()).toEqual(await project.rebuilt());
    expect(await project.keys()).toHaveLength(4);
  });

  test("touching, moving or joining files, and losing the catalog or the account, redo nothing", async () => {
    const project = fourDays();
    await project.run();
    const rows = (await project.rows()).map(({ date, ...row }) => row);
    utimesSync(project.path(project.sds(Z, 0)), 1, 1);
    renameSync(project.path(project.sds(Z, 1)), project.path("in/moved"));
    project.append("in/moved", readFileSync(project.path(project.sds(Z, 2))));
    project.remove(project.sds(Z, 2));
    expect(await project.run()).toMatchObject({ done: 0, unchanged: 4, files: { scanned: 2 } });
    project.remove("out/catalog");
    project.remove("out/account");
    expect(await project.run()).toMatchObject({ done: 0, unchanged: 4, files: { scanned: 3 } });
    expect((await project.rows()).map(({ date, ...row }) => row)).toEqual(rows);
  });

  test("stations with few files share one object of the source index, until they have more", async () => {
    const project = new Project();
    const ids = ["A", "B", "C"].map((station) => `XX.${station}..BHZ`);
    for (const id of ids) project.days(noise(id, at(2), 100));
    const objects = () =>
      readdirSync(project.path("out/catalog"), { recursive: true }).filter((name) => name.endsWith(".idx"));
    expect(await project.run()).toMatchObject({ done: 3, files: { scanned: 3 } });
    expect(objects()).toHaveLength(1);
    for (let day = 3; day < 15; day++) project.days(noise(ids[0], at(day), 100));
    expect(await project.run({ channels: [ids[0]] })).toMatchObject({ done: 12, files: { scanned: 12 } });
    expect(objects()).toHaveLength(2);
    expect(await project.run()).toMatchObject({ done: 0, unchanged: 15, files: { scanned: 0 } });
  });

  test("appending to the far end of a neighbouring day redoes that day alone", async () => {
    const project = new Project({ steps: [BANDPASS] }).days(noise(Z, at(0), 86_400 + 20_000));
    await project.run();
    project.append(project.sds(Z, 1), records(noise(Z, at(1, 20_000), 5000)));
    expect(await redone(project)).toEqual(["1231"]);
  });

  test("a corrected gain or epoch date redoes its days, and a new creation stamp none", async () => {
    const project = fourDays({ steps: [] }).metadata(epoch(Z, 1e9));
    await project.run();
    project.write(
      "stations.xml",
      encodeStationXml([epoch(Z, 1e9, { startUs: at(-400) }), epoch(N, 5)]).replace(
        /<Created>[^<]*/,
        "<Created>2001-01-01T00:00:00Z",
      ),
    );
    expect(await redone(project)).toEqual([]);
    project.metadata(epoch(Z, 1e9, { endUs: at(2) }), epoch(Z, 2e9, { startUs: at(2) }));
    expect(await texts(project)).toEqual([`response of ${Z} changed from 2022-01-01: 2 days`]);
    expect(await redone(project)).toEqual(["0101", "0102"]);
    project.metadata(epoch(Z, 1e9, { endUs: at(2, 600) }), epoch(Z, 2e9, { startUs: at(2, 600) }));
    expect(await redone(project)).toEqual(["0101"]);
    expect(await project.content()).toEqual(await project.rebuilt());
  });

  test("a corrected channel code withdraws what was corrected with it, and says so", async () => {
    const project = fourDays({ steps: ["unscale"] }).metadata(epoch(Z, 1e9));
    await project.run();
    project.metadata(epoch(Z, 1e9, { endUs: at(3) }), epoch(N, 1e9, { startUs: at(3) }));
    expect(await project.run()).toMatchObject({
      unchanged: 3,
      failed: 1,
      removed: 1,
      errors: [expect.stringContaining("no epoch covers it")],
    });
    expect(await project.content()).toEqual(await project.rebuilt());
  });

  test("another recipe is refused unless it is to replace the archive's", async () => {
    const project = fourDays();
    await project.run();
    project.job.steps = ["demean"];
    await expect(project.run()).rejects.toThrow(/made with filter.*--replace-recipe/);
    expect(await project.run({ replaceRecipe: true })).toMatchObject({ done: 4 });
    expect(await project.run()).toMatchObject({ unchanged: 4 });
  });

  test("newest days go first", async () => {
    const project = new Project({ steps: [{ module: { path: "log.mjs" } }] }).days(noise(Z, at(0), 5 * 86_400, 0.01));
    project.write(
      "log.mjs",
      'import { appendFileSync } from "node:fs"; export default ({ startUs }) => appendFileSync("order", `${startUs} `);',
    );
    await seisqJson(["run", project.file(), "--threads", "1"], { cwd: project.folder });
    expect(readFileSync(project.path("order"), "utf8").trim().split(" ").map(Number)).toEqual(
      [4, 3, 2, 1, 0].map((day) => at(day)),
    );
  });
});

describe("the archive never loses samples unasked", () => {
  test("a source that keeps only its last days, or is empty, costs nothing; --prune follows it", async () => {
    const project = fourDays();
    await project.run();
    const content = await project.content();
    project.remove(project.sds(Z, 0));
    for (let round = 0; round < 2; round++)
      expect(await project.run()).toMatchObject({ done: 0, unchanged: 2, orphaned: 2, ok: true });
    expect(await project.states()).toEqual(["orphaned", "orphaned", "complete", "complete"]);
    expect((await seisqJson(["ls", project.path("out")])).map(({ flag }) => flag)).toEqual([
      "orphaned",
      "orphaned",
      undefined,
      undefined,
    ]);
    renameSync(project.path("in"), project.path("away"));
    await expect(project.run({ prune: true })).rejects.toThrow("no such file");
    project.write("in/README", "");
    expect(await project.run()).toMatchObject({ orphaned: 4 });
    expect(await project.content()).toEqual(content);

    project.job.source = { files: "away" };
    expect(await project.run({ prune: true })).toMatchObject({ done: 1, unchanged: 2, removed: 1, orphaned: 0 });
    expect(await project.content()).toEqual(await project.rebuilt());
    expect(await project.states()).toEqual(["absent", "complete", "complete", "complete"]);
  });

  test("a day that has shrunk is kept, and is unchanged again when its source comes back", async () => {
    const project = fourDays({ steps: [] });
    await project.run();
    const [name, keys] = [project.sds(Z, 1), await project.keys()];
    const bytes = readFileSync(project.path(name));
    expect(await project.write(name, bytes.subarray(512)).run()).toMatchObject({
      orphaned: 1,
      warnings: [expect.stringContaining("no longer has")],
    });
    expect(await project.write(name, bytes).run()).toMatchObject({ unchanged: 4 });
    expect([await project.keys(), await project.states()]).toEqual([keys, Array(4).fill("complete")]);
  });

  test("--prune stays within the job's channels and days, and does nothing after a read error", async () => {
    const project = fourDays({ steps: [] }).days(noise(N, at(0), 10));
    await project.run();
    project.remove("in");
    project.write("in/bad.seis", "SEISIO\x71\x3d\x0a\x3f\xff\xff\xff\x7f");
    expect(await project.run({ prune: true })).toMatchObject({ removed: 0, orphaned: 5, ok: false });
    project.remove("in/bad.seis");
    project.days(noise("XX.TWO..BHZ", at(0), 10));
    expect(await project.run({ prune: true }, { channels: Z, end: "2022-01-01" })).toMatchObject({ removed: 2 });
    expect(Object.keys(await project.content())).toEqual([`${N} 0`, `${Z} 2`, `${Z} 3`]);
  });

  test("verify --repair sets a damaged file aside, and the next run makes it again", async () => {
    const project = fourDays();
    await project.run();
    const [content, key] = [await project.content(), (await project.keys())[1]];
    const bytes = readFileSync(project.path("out", key));
    bytes[bytes.length >> 1] ^= 1;
    writeFileSync(project.path("out", key), bytes);
    expect(await seisqJson(["verify", project.path("out"), "--repair"], { status: 1 })).toMatchObject({
      files: 4,
      damaged: [{ key, reason: expect.stringContaining("checksum") }],
    });
    expect(await project.run()).toMatchObject({ done: 1, unchanged: 3 });
    expect(await project.content()).toEqual(content);
  });

  test("a late writer's older file is never read, and is tidied away", async () => {
    const project = new Project().days(noise(Z, at(0), 100));
    await project.run();
    const [old] = await project.keys();
    const bytes = readFileSync(project.path("out", old));
    await project.days(noise(Z, at(0), 200)).run();
    project.write(`out/${old}`, bytes);
    expect((await project.joined()).sampleCount).toBe(200);
    expect(await project.run()).toMatchObject({ unchanged: 1 });
    expect(await project.keys()).toEqual([expect.stringContaining("_0002_")]);
  });
});

test("an export is kept in step", async () => {
  const project = fourDays({ steps: [], export: { format: "mseed", to: "copy" } });
  expect((await project.run()).exported).toMatchObject({ written: 4 });
  project.remove(project.sds(Z, 0));
  project.days(noise(Z, at(3), 86_400, 1, 5));
  expect((await project.run({ prune: true })).exported).toEqual({ written: 1, unchanged: 2, removed: 1, failed: 0 });
  expect(readdirSync(project.path("copy")).filter((name) => name.endsWith(".mseed"))).toHaveLength(3);
});

test("runs that overlap, as under cron, leave one right file per shard", async () => {
  const project = fourDays().days(
    ...Array.from({ length: 30 }, (_, index) => noise(`XX.S${index}..BHZ`, at(1, -3000), 6000)),
  );
  const file = project.file();
  expect(
    (await Promise.all([1, 2, 3].map(() => seisq(["run", file, "--threads", "1"])))).map(({ status }) => status),
  ).toEqual([0, 0, 0]);
  expect(await project.run()).toMatchObject({ done: 0, unchanged: 64 });
  expect([await project.content(), (await project.keys()).length]).toEqual([await project.rebuilt(), 64]);
});

// The model knows of each change which shards it could reach: those within its span and the margin, which for this
// recipe is under an hour, both rounded out to whole hours, and a record's length besides.
test.each([1, 2, 3])(
  "model %i: after any change the archive equals a rebuild, and nothing else was redone",
  async (seed) => {
    const random = seededRandom(seed);
    const pick = <T>(items: T[]) => items[Math.floor(random() * items.length)];
    const project = new Project({ steps: [BANDPASS, "unscale"] });
    const files: { name: string; id: string; from: number; to: number }[] = [];
    const gains = { [Z]: [1, 1, 1, 1, 1], [N]: [1, 1, 1, 1, 1] };
    const describe = () =>
      project.metadata(
        ...[Z, N].flatMap((id) =>
          gains[id].map((gain, day) => epoch(id, gain * 1e6, { startUs: at(day), endUs: at(day + 1) })),
        ),
      );
    const samples = (id, from, to) => records(noise(id, at(0, from), to - from, 1, Math.floor(random() * 1e6)));
    const changes = {
      add() {
        const from = Math.max(
          0,
          pick([0, 1, 2, 3]) * 86_400 + pick([-9000, -900, 0, 40_000]) + Math.floor(random() * 500),
        );
        const file = { name: `in/${random()}`, id: pick([Z, N]), from, to: from + pick([300, 10_000]) };
        files.push(file);
        project.write(file.name, samples(file.id, file.from, file.to));
        return file;
      },
      append(file = pick(files)) {
        project.append(file.name, samples(file.id, file.to, (file.to += 2000)));
        return { ...file, from: file.to - 2000 };
      },
      replace: (file = pick(files)) => (project.write(file.name, samples(file.id, file.from, file.to)), file),
      touch: () => void utimesSync(project.path(pick(files).name), random() * 1e9, random() * 1e9),
      move: (file = pick(files)) =>
        void renameSync(project.path(file.name), project.path((file.name = `in/${random()}`))),
      correct(id = pick([Z, N]), day = pick([0, 1, 2, 3])) {
        gains[id][day]++;
        describe();
        return { id, from: day * 86_400, to: (day + 1) * 86_400 };
      },
    };
    describe();
    for (let step = 0; step < 30; step++) {
      const name = step < 3 ? "add" : pick(Object.keys(changes));
      const [before, keys, reach] = [await project.content(), new Set(await project.keys()), changes[name]()];
      if (random() < 0.15) {
        const { child } = startSeisq(["run", project.file(), "--threads", "1"]);
        await sleep(250 + 450 * random());
        await kill(child);
      }
      expect(await project.run(), `${step} ${name}`).toMatchObject({ failed: 0, orphaned: 0 });
      const after = await project.content();
      expect(after, `${step} ${name}`).toEqual(await project.rebuilt());
      const changed = Object.keys(after).filter((shard) => after[shard] !== before[shard]);
      expect((await project.keys()).filter((key) => !keys.has(key))).toHaveLength(changed.length);
      for (const [id, day] of changed.map((shard) => shard.split(" "))) {
        expect(
          id === reach?.id && reach.from < (Number(day) + 1) * 86_400 + 4200 && reach.to > Number(day) * 86_400 - 4200,
          `${step} ${name} redid ${id} ${day}`,
        ).toBe(true);
      }
    }
  },
);
