// Jobs against fakes that have the habits of real centres and routing services.
import { sdsKey } from "@seisq/archive";
import { eventually, kill, startSeisq } from "@seisq/test-support";
import { existsSync, readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { startCentre } from "../clients/fixtures.js";
import { centresWith, PORTABLE_DATASELECT } from "../fakes/centre.js";
import { asked, channelOf, epochOf, holding, projectOn } from "./download-kit.js";
import { at, DAY0, N, timed, Z } from "./kit.js";

const FAR = "YY.FAR..BHZ";

test.each(centresWith("dataselect"))("a job gets every sample from $name", async ({ personality }) => {
  const centre = await startCentre({ ...personality, ...holding(channelOf(Z), channelOf(N, -1, 5, 7)) });
  const project = projectOn(centre.url).metadata(epochOf(Z), epochOf(N));
  expect(await project.run()).toMatchObject({ done: 6, partial: 0, ok: true });
  expect(timed(await project.stored(Z))).toEqual(asked(channelOf(Z)));
  expect(timed(await project.stored(N))).toEqual(asked(channelOf(N, -1, 5, 7)));
});

test("a station path that leads to a help page is asked once, and means that there is no station service", async () => {
  const centre = await startCentre({ ...PORTABLE_DATASELECT, ...holding(channelOf(Z)) });
  const project = projectOn(centre.url);
  await expect(project.run()).rejects.toThrow('give the job "metadata"');
  expect(centre.requestsTo("station")).toHaveLength(1);
  expect(await project.metadata(epochOf(Z)).run()).toMatchObject({
    done: 3,
    warnings: [expect.stringContaining("HTML page")],
  });
});

describe("the routing services", () => {
  async function routed(source = {}, channels = ["XX.*.*.*", "YY.*.*.*"]) {
    const near = await startCentre(holding(channelOf(Z)));
    const far = await startCentre({ ...holding(channelOf(FAR)), epochs: [epochOf(FAR, { latitude: -40 })] });
    const { latitude, longitude } = epochOf(Z);
    near.settings.routes = [
      { id: "XX.*.*.*", url: near.url, latitude, longitude },
      { id: "YY.*.*.*", url: far.url, latitude: -40, longitude },
    ];
    const project = projectOn("auto", { channels }, source);
    project.env = near.routingEnv;
    return { near, far, project };
  }

  test("the fedcatalog's 404 for no data is no failure, and the StationXML of the rest is saved", async () => {
    const { project } = await routed({}, ["XX.*.*.*", "ZZ.*.*.*"]);
    const fedcatalog = await startCentre();
    project.env.SEISQ_FEDCATALOG_URL = fedcatalog.routingEnv.SEISQ_FEDCATALOG_URL;
    expect(await project.runCommand()).toMatchObject({ status: 0, done: 3 });
    expect(fedcatalog.requests.map(({ status }) => status)).toEqual([404]);
    expect(readdirSync(project.path("out/raw/stations"))).toHaveLength(1);
  });

  test.each([
    ["a box", { minLatitude: 40, maxLatitude: 50, minLongitude: -130, maxLongitude: -110 }],
    ["a box across the date line", { minLatitude: 40, maxLatitude: 50, minLongitude: 170, maxLongitude: -110 }],
    ["a ring", { latitude: 46, longitude: -121, maxRadius: 5 }],
  ])("with %s as the region, no centre outside it is asked", async (_, region) => {
    const { near, far, project } = await routed({ region });
    expect(await project.runCommand()).toMatchObject({ status: 0, done: 3 });
    expect(far.requests).toEqual([]);
    expect(near.requestsTo("routing").filter(({ status }) => status === 400)).toEqual([]);
  });
});

test("a killed run keeps the replies that had ended, although their task had not", async () => {
  const centre = await startCentre({ ...holding(channelOf(Z), channelOf(N)), maxLines: 1 });
  const project = projectOn(centre.url, { end: "2021-12-31", output: undefined }, { raw: "in", connections: 1 });
  centre.settings.faultFor = ({ service, lines }) =>
    service === "dataselect" && lines.length === 1 && lines[0].id === Z ? "silent" : undefined;
  const { child } = startSeisq(["run", project.file()]);
  await eventually("the second request", () => centre.requests.some(({ fault }) => fault));
  await kill(child);
  expect(centre.requestsTo("dataselect")[0].lines.map(({ id }) => id)).toEqual([N, Z]);
  expect(existsSync(project.path("in", sdsKey(N, DAY0)))).toBe(true);

  centre.settings.faultFor = undefined;
  centre.requests.length = 0;
  expect(await project.run()).toMatchObject({ ok: true, partial: 0 });
  expect(centre.requestsTo("dataselect").flatMap(({ lines }) => lines)).toMatchObject([{ id: Z, startUs: at(0) }]);
});
