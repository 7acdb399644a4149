import { sdsKey } from "@seisq/archive";
import { dayOf } from "@seisq/core";
import { eventually, kill, seisq, seisqJson, startSeisq } from "@seisq/test-support";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { isDue } from "../../libs/rules/src/download/recheck.js";
import { startCentre } from "../clients/fixtures.js";
import { asked, channelOf, DAY, epochOf, holding, projectOn, RATE } from "./download-kit.js";
import { at, BANDPASS, DAY0, N, noise, Project, records, timed, Z } from "./kit.js";

test.each([1, 2])(
  "against a centre that misbehaves at random, every sample arrives exactly (seed %i)",
  async (seed) => {
    const channels = Array.from({ length: 4 }, (_, index) =>
      noise(`XX.S${index}..BHZ`, at(-1, 3), 5 * DAY, RATE, index),
    );
    const centre = await startCentre({ ...holding(...channels), chaos: { seed, rate: 0.5 }, delayMs: 2, maxLines: 2 });
    const project = projectOn(centre.url, {}, { connections: 3 });
    expect(await project.run()).toMatchObject({ done: 12, failed: 0, partial: 0, ok: true });
    for (const channel of channels) expect(timed(await project.stored(channel.id))).toEqual(asked(channel));
    expect((await project.stored("XX.S0..BHZ"))[0]).toMatchObject({ gain: 1e9, units: "m/s" });
    expect((await project.rows()).map(({ overlaps }) => overlaps)).toEqual(Array(12).fill(0));
    expect(centre.peak).toBeLessThanOrEqual(3);
    expect(centre.requests.filter(({ fault }) => fault).length).toBeGreaterThan(3);
  },
);

test("margins are downloaded too, so the result equals that of local files, also offline", async () => {
  const steps = [{ filter: { low: 0.002, high: 0.02 } }];
  const centre = await startCentre(holding(channelOf(Z)));
  const project = projectOn(centre.url, { steps });
  expect(await project.plan()).toMatchObject({ todo: 3, downloads: { days: 5, requests: 5 } });
  expect([existsSync(project.path("out")), centre.requestsTo("dataselect")]).toEqual([false, []]);
  await project.run();
  const local = new Project({ steps, start: "2021-12-30", end: "2022-01-02" }).days(channelOf(Z));
  await local.run();
  expect(timed(await project.stored())).toEqual(timed(await local.stored()));

  const [content, requests] = [await project.content(), centre.requests.length];
  project.remove("out/data");
  expect(await project.run({ offline: true })).toMatchObject({ done: 3, ok: true });
  expect([await project.content(), centre.requests.length]).toEqual([content, requests]);
});

test("a run over other days leaves the StationXML that --offline needs", async () => {
  const centre = await startCentre({
    ...holding(channelOf(Z), channelOf(N)),
    epochs: [epochOf(Z), epochOf(N, { endUs: at(1) })],
  });
  const project = projectOn(centre.url);
  expect(await project.run()).toMatchObject({ done: 4 });
  const content = await project.content();
  for (const start of ["2022-01-01T01:00", "2022-01-01"]) await project.run({}, { start });
  expect(readdirSync(project.path("out/raw/stations"))).toHaveLength(2);
  project.remove("out/data");
  expect(await project.run({ offline: true })).toMatchObject({ done: 4, ok: true });
  expect(await project.content()).toEqual(content);
});

test("a finished job over old days fetches no waveforms, gaps or not, until --recheck", async () => {
  const pieces = [
    noise(Z, at(0, 3), 20_000, RATE),
    noise(Z, at(0, 50_003), 30_000, RATE),
    noise(Z, at(2, 3), DAY, RATE),
  ];
  const centre = await startCentre(holding(pieces));
  const project = projectOn(centre.url);
  expect(await project.run()).toMatchObject({ done: 2, partial: 1, absent: 1, ok: true });
  expect((await project.rows())[1]).toMatchObject({
    state: "absent",
    reason: expect.stringContaining("no data at"),
    date: expect.stringMatching(/^20/),
  });
  const requests = centre.requestsTo("dataselect").length;
  centre.settings.records.push(records(noise(Z, at(1, 3), 1000, RATE)));
  expect(await project.run()).toMatchObject({ done: 0, unchanged: 2, absent: 1 });
  expect(centre.requestsTo("dataselect")).toHaveLength(requests);
  expect(await project.run({ recheck: true })).toMatchObject({ done: 1, unchanged: 2, absent: 0 });
});

test("recent days are asked about again, less often as they age", async () => {
  const dayMs = 86_400_000;
  const due = (ageDays: number, waitedDays: number) =>
    isDue({ state: "absent", day: 0, atMs: (1 + ageDays) * dayMs }, {}, (1 + ageDays + waitedDays) * dayMs);
  expect([due(0.5, 0), due(4, 0.5), due(4, 1), due(40, 5), due(40, 10), due(100, 1000)]).toEqual([
    true,
    false,
    true,
    false,
    true,
    false,
  ]);
  const yesterday = dayOf(Date.now() * 1000) - 1 - DAY0;
  const centre = await startCentre({ epochs: [epochOf(Z)] });
  const project = projectOn(centre.url, { start: "-1d", end: "now" });
  expect(await project.run()).toMatchObject({ done: 0, absent: 2 });
  centre.settings.records.push(records(noise(Z, at(yesterday, 100), 1000, RATE)));
  expect(await project.run()).toMatchObject({ done: 1, absent: 1 });
});

test("no data, no permission and a failure are three states, and only the failure is asked again", async () => {
  const ids = ["XX.EMPTY..BHZ", "XX.FAILS..BHZ", "XX.OPEN..BHZ", "XX.SHUT..BHZ"];
  const centre = await startCentre({
    ...holding(...ids.slice(1).map((id) => channelOf(id))),
    restricted: ["XX.SHUT.*.*"],
  });
  centre.settings.epochs.push(epochOf(ids[0]));
  centre.settings.faultFor = ({ service, lines }) =>
    service === "dataselect" && JSON.stringify(lines).includes("FAILS") ? { kind: "status", status: 400 } : undefined;
  const project = projectOn(centre.url, { end: "2021-12-31" });
  expect(await project.run()).toMatchObject({ done: 1, absent: 1, restricted: 1, failed: 1, ok: false });
  expect(await project.states()).toEqual(["absent", "failed", "complete", "restricted"]);
  centre.settings.faultFor = undefined;
  centre.requests.length = 0;
  expect(await project.run()).toMatchObject({ done: 1, unchanged: 1, absent: 1, restricted: 1, ok: true });
  expect(centre.requestsTo("dataselect")).toHaveLength(1);
});

test("with raw and no output a job only downloads, adopts what the tree holds, and has an account", async () => {
  const channel = channelOf(Z);
  const centre = await startCentre(holding(channel));
  const project = projectOn(centre.url, { output: undefined }, { raw: "in" });
  project.days(channel.cut({ startUs: at(0), endUs: at(1, 40_000) }));
  const first = readFileSync(project.path(project.sds(Z, 0)));
  expect(await seisqJson(["run", project.file()])).toMatchObject({ done: 2, unchanged: 1 });
  expect(readFileSync(project.path(project.sds(Z, 0)))).toEqual(first);
  expect(
    Math.min(...centre.requestsTo("dataselect").flatMap(({ lines }) => lines.map(({ startUs }) => startUs))),
  ).toBeGreaterThan(at(1, 39_990));
  expect((await seisqJson(["report", project.path("in")])).map(({ state }) => state)).toEqual(
    Array(3).fill("complete"),
  );
  expect(readdirSync(project.path("in/stations"))).toHaveLength(1);

  project.remove(project.sds(Z, 2));
  expect(await seisqJson(["run", project.file()])).toMatchObject({ done: 1, unchanged: 2 });
  await project.run({}, { source: { files: "in" }, output: "out" });
  project.job.output = "out";
  expect(timed(await project.stored())).toEqual(asked(channel));
});

test("--refetch replaces a span that the centre has corrected", async () => {
  const centre = await startCentre(holding(channelOf(Z), channelOf(N)));
  const project = projectOn(centre.url);
  await project.run();
  const [old, corrected] = [channelOf(Z), channelOf(Z, -1, 5, 99)];
  const day = { startUs: at(1), endUs: at(2) };
  Object.assign(
    centre.settings,
    holding(
      [old.cut({ startUs: 0, endUs: at(1) }), corrected.cut(day), old.cut({ startUs: at(2), endUs: at(9) })],
      channelOf(N, -1, 5, 98),
    ),
  );
  expect(await project.run()).toMatchObject({ done: 0 });
  expect(
    await seisqJson([
      "run",
      project.file(),
      "--refetch",
      "--channels",
      Z,
      "--start",
      "2021-12-31",
      "--end",
      "2022-01-01",
    ]),
  ).toMatchObject({ done: 1 });
  await project.run();
  expect(timed(await project.stored(Z))).toEqual(
    asked([old.cut({ startUs: 0, endUs: at(1) }), corrected.cut(day), old.cut({ startUs: at(2), endUs: at(9) })]),
  );
  expect(timed(await project.stored(N))).toEqual(asked(channelOf(N)));
});

test("--refetch of what the centre no longer has keeps it, and says so", async () => {
  const centre = await startCentre(holding(channelOf(Z)));
  const project = projectOn(centre.url, { end: "2021-12-31", output: undefined }, { raw: "in" });
  await project.run();
  centre.settings.records = [];
  expect(await project.run({ refetch: true })).toMatchObject({
    unchanged: 1,
    absent: 0,
    warnings: [`${Z} 2021-12-30: the centre now has nothing, so what is held stays`],
  });
});

test("a centre without a station service is asked for the channels of the job's metadata", async () => {
  const FAR = "XX.FAR..BHZ";
  const centre = await startCentre({ ...holding(channelOf(Z), channelOf(N), channelOf(FAR)), retired: ["station"] });
  const project = projectOn(centre.url, {}, { region: { latitude: 46, longitude: -121, maxRadius: 5 } });
  await expect(project.run()).rejects.toThrow('give the job "metadata"');
  project.metadata(epochOf(Z), epochOf(N, { startUs: at(2) }), epochOf(FAR, { latitude: 0 }));
  expect(await project.run()).toMatchObject({ done: 4, ok: true, warnings: [expect.stringContaining("410")] });
  expect(timed(await project.stored(Z))).toEqual(asked(channelOf(Z)));
  expect(await project.run({ offline: true })).toMatchObject({ unchanged: 4, ok: true });
});

test("priorities, epochs and a region decide what is asked for", async () => {
  const [HH, FAR] = ["XX.ONE..HHZ", "XX.FAR..BHZ"];
  const centre = await startCentre({
    ...holding(channelOf(Z), channelOf(HH), channelOf(FAR)),
    epochs: [epochOf(Z), epochOf(HH, { startUs: at(2) }), epochOf(FAR, { latitude: 0 })],
  });
  const project = projectOn(
    centre.url,
    {},
    { priorities: ["HH", "BH"], region: { latitude: 46, longitude: -121, maxRadius: 5 } },
  );
  expect(await project.run()).toMatchObject({ done: 3, absent: 0 });
  expect(Object.keys(await project.content())).toEqual([`${Z} 0`, `${Z} 1`, `${HH} 2`]);
});

describe("several centres", () => {
  test("a later one is asked for what an earlier one lacks", async () => {
    const channel = channelOf(Z);
    const [first, second] = [
      await startCentre(holding(channel.cut({ startUs: 0, endUs: at(1, 500) }))),
      await startCentre(holding(channel)),
    ];
    const project = projectOn([first.url, second.url]);
    expect(await project.run()).toMatchObject({ done: 3, partial: 0 });
    expect(timed(await project.stored())).toEqual(asked(channel));
    expect(second.requestsTo("dataselect").every(({ lines }) => lines[0].startUs > at(1))).toBe(true);
  });

  test("auto routes each network, and a silent centre holds up no other", async () => {
    const [quick, silent] = [
      await startCentre(holding(channelOf(Z))),
      await startCentre(holding(channelOf("YY.B..BHZ"))),
    ];
    quick.settings.routes = [
      { id: "XX.*.*.*", url: quick.url },
      { id: "YY.*.*.*", url: silent.url },
    ];
    silent.settings.faultFor = ({ service }) => (service === "dataselect" ? "silent" : undefined);
    const project = projectOn("auto", { channels: ["XX.*.*.*", "YY.*.*.*"] });
    const { child, ended } = startSeisq(["run", project.file()], { env: quick.routingEnv });
    await eventually("the quick centre's days", async () => (await project.keys()).length === 3);
    child.kill("SIGTERM");
    expect(await ended).toMatchObject({ status: 1, stderr: expect.stringContaining("carries on") });
    silent.settings.faultFor = undefined;
    expect(await seisqJson(["run", project.file()], { env: quick.routingEnv })).toMatchObject({
      done: 3,
      unchanged: 3,
    });
  });
});

test("killed and run again, it refetches only what was in flight, and days are processed meanwhile", async () => {
  const channel = channelOf(Z, -1, 32);
  const centre = await startCentre({ ...holding(channel), delayMs: 60 });
  const project = projectOn(centre.url, { end: "2022-01-29", steps: [{ filter: { ...BANDPASS.filter, high: 0.04 } }] });
  const { child } = startSeisq(["run", project.file()]);
  centre.settings.faultFor = ({ lines, service }) =>
    service === "dataselect" && lines[0].startUs < at(12) ? "silent" : undefined;
  await eventually("some days", async () => (await project.keys()).length > 8);
  await kill(child);
  const held = Array.from({ length: 30 }, (_, day) => day).filter((day) =>
    existsSync(project.path("out/raw", sdsKey(Z, DAY0 + day))),
  );
  Object.assign(centre.settings, { faultFor: undefined, delayMs: 0 });
  centre.requests.length = 0;
  expect(await project.run()).toMatchObject({ failed: 0, partial: 0, ok: true });
  expect(held.length).toBeGreaterThan(8);
  expect(centre.requestsTo("dataselect").filter(({ lines }) => held.includes(dayOf(lines[0].startUs) - DAY0))).toEqual(
    [],
  );
  expect((await project.joined()).segments.map(({ samples }) => samples.length)).toEqual([30 * DAY * RATE]);
});

test("codes from a server never become a path outside the tree, and a centre out of reach stops the start", async () => {
  const centre = await startCentre({ ...holding(channelOf(Z)), epochs: [epochOf(Z), epochOf("XX./%2e%2e/x..BHZ")] });
  const project = projectOn(centre.url);
  expect(await project.run()).toMatchObject({ done: 3 });
  expect(readdirSync(project.folder).sort()).toEqual(["in", "out"]);
  centre.settings.retired = ["station"];
  expect(await seisq(["run", project.file()])).toMatchObject({ status: 2, stderr: expect.stringContaining("410") });
});
