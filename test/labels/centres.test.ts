// Picks from the two centres that refuse `includearrivals`.
import { formatTime } from "@seisq/core";
import { seisqJson } from "@seisq/test-support";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { clientOf, startCentre } from "../clients/fixtures.js";
import { GEONET, USGS, type FakeCentre, type FakeEvent } from "../fakes/centre.js";
import { at, labelOf, ORIGIN_US, rowsOf, sensorProject, Z } from "./kit.js";

const COUNT = 12;
const quakes = (): FakeEvent[] =>
  Array.from({ length: COUNT }, (_, index) => {
    const timeUs = ORIGIN_US + index * 200e6;
    const picks = [{ id: Z, phase: "P", timeUs: timeUs + 21e6 }];
    return { id: `us7000a${index}`, timeUs, latitude: 45.5, longitude: -121.25, depthKm: 10, magnitude: 8.3, picks };
  });

async function jobAt(personality: object) {
  const centre = await startCentre({ ...personality, events: quakes() });
  const project = sensorProject(
    { fdsn: centre.url, picksOnly: true },
    {},
    { start: formatTime(at(1)), end: formatTime(at(2)) },
  );
  return { centre, project, run: (flags = {}) => project.run(flags) };
}

/** How many events the replies since the last call have held with their picks. */
function takeFetched({ requests, settings }: FakeCentre): number {
  const isWhole = ({ keys, status }) =>
    status === 200 && keys.format === "xml" && (settings.eventService === "geonet" || keys.eventid);
  const held = ({ keys, lines: [line] }) =>
    settings.events.filter(
      ({ id, timeUs }) => (keys.eventid ?? id) === id && timeUs >= line.startUs && timeUs <= line.lastUs,
    ).length;
  return requests
    .splice(0)
    .filter(isWhole)
    .reduce((sum, request) => sum + held(request), 0);
}

describe.each([
  ["USGS", USGS, "quakeml:earthquake.usgs.gov/fdsnws/event/1/query?eventid=us7000a0&format=quakeml"],
  ["GeoNet", GEONET, "smi:nz.org.geonet/us7000a0"],
])("from a centre like %s", (_, personality, firstId) => {
  test("a job gets true labels, and asks again only for the events that changed", async () => {
    const { centre, project, run } = await jobAt(personality);
    expect(await run()).toMatchObject({ done: COUNT, ok: true, warnings: [] });
    expect(rowsOf(project).map((row) => labelOf(row))).toEqual(Array(COUNT).fill(21));
    expect(rowsOf(project)[0]).toMatchObject({ source_id: firstId, source_magnitude: "8.3" });
    expect([takeFetched(centre), centre.peak <= 2]).toEqual([COUNT, true]);
    expect([(await run()).unchanged, takeFetched(centre)]).toEqual([COUNT, 0]);
    expect([(await run({ offline: true })).unchanged, centre.requests]).toEqual([COUNT, []]);

    // Only a pick changes, which no list shows.
    const repicked = centre.settings.events[5];
    repicked.picks[0].timeUs += 1e6;
    repicked.updatedUs = Date.now() * 1000;
    expect([(await run()).done, takeFetched(centre), labelOf(rowsOf(project)[5])]).toEqual([1, 1, 22]);
    expect([(await run()).unchanged, takeFetched(centre)]).toEqual([COUNT, 0]);
  });

  test("a plan fetches no picks, and counts their events", async () => {
    const { centre, project } = await jobAt(personality);
    expect([(await project.plan()).todo, takeFetched(centre)]).toEqual([COUNT, 0]);
  });

  test("seisq events --picks writes them", async () => {
    const { centre, project } = await jobAt(personality);
    await seisqJson([
      "events",
      "--fdsn",
      centre.url,
      "--start",
      "2021-01-01",
      "--picks",
      "--out",
      project.path("all.xml"),
    ]);
    expect(readFileSync(project.path("all.xml"), "utf8").match(/<pick /g)).toHaveLength(COUNT);
  });
});

test("a run that is stopped while it gets picks is continued by the next", async () => {
  const { centre, run } = await jobAt(USGS);
  const stop = new AbortController();
  centre.settings.faultFor = ({ keys }) => (keys.eventid === "us7000a8" ? void stop.abort() : undefined);
  await expect(run({ signal: stop.signal })).rejects.toThrow(/cancel/);
  centre.settings.faultFor = undefined;
  centre.requests.length = 0;
  expect(await run()).toMatchObject({ done: COUNT, ok: true });
  // Two requests were under way.
  expect(takeFetched(centre)).toBeLessThanOrEqual(COUNT - 7);
});

test("an event that USGS cannot give fails alone, and one that it has deleted is accounted for", async () => {
  const { centre, project, run } = await jobAt(USGS);
  const statuses = { us7000a1: 404, us7000a2: 409 };
  centre.settings.faultFor = ({ keys }) => statuses[keys.eventid] && { kind: "status", status: statuses[keys.eventid] };
  expect(await run()).toMatchObject({
    done: COUNT - 2,
    failed: 1,
    absent: 1,
    errors: [expect.stringMatching(/us7000a1: its picks could not be fetched/)],
  });
  expect((await project.rows()).find(({ event }) => event === "us7000a2").reason).toBe(
    "the catalogue marks it as not existing",
  );
  delete statuses.us7000a1;
  expect(await run()).toMatchObject({ done: 1, ok: true });
});

test.each([
  ["GeoNet", GEONET],
  ["SeisComP", {}],
])("a reply of %s past seisq's own limit is divided", async (_, personality) => {
  const centre = await startCentre({ ...personality, events: quakes() });
  const { events } = await clientOf(centre, { policy: { maxDocumentBytes: 4000 } }).events({
    startUs: at(0),
    endUs: at(2),
    picks: true,
  });
  expect(centre.requests.some(({ bytes }) => bytes > 4000)).toBe(true);
  expect(events.map(({ picks }) => picks.length)).toEqual(Array(COUNT).fill(1));
});
