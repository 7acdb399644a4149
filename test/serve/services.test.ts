import { formatTime, SeisChannel } from "@seisq/core";
import { readContents } from "@seisq/formats";
import { noPython, python, seisq, seisqJson } from "@seisq/test-support";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { at, N, noise, Project, records, sensorEpoch, timed, Z } from "../jobs/kit.js";
import { rawGet, serve } from "./kit.js";

const WIDE = "XX.TWO.00.HHZ";
const z = [noise(Z, at(1, -20_000.123456), 30_000, 20), noise(Z, at(1, 15_000), 100, 20, 2)];
const others = [
  noise(N, at(1, -100), 100.05, 20, 3),
  new SeisChannel({ id: WIDE, fs: 100, startUs: at(0, 7), x: [2 ** 24 + 1, 0.1, -3] }),
];
const time = (timeUs: number) => formatTime(timeUs).slice(0, -1);

const project = new Project()
  .write("in/all", records([...z, ...others]))
  .metadata(sensorEpoch(Z, 1e9), sensorEpoch(N, 2e9));
let server: Awaited<ReturnType<typeof serve>>;
const get = (path: string, init = {}) => fetch(`${server.url}/fdsnws/${path}`, init);
beforeAll(async () => {
  await project.run();
  server = await serve(project.path("out"));
});
afterAll(() => server.stop());

describe.skipIf(noPython())("ObsPy's client", () => {
  test("gets waveforms, bulk waveforms and stations that equal the archive's", async () => {
    const found = await python(
      `
      import obspy
      from obspy.clients.fdsn import Client
      client, midnight = Client(args["url"]), obspy.UTCDateTime(2021, 12, 31)
      timed = lambda stream: [[round(trace.stats.starttime.ns / 1000 + 1e6 * index * trace.stats.delta), value] for trace in stream.sort() for index, value in enumerate(trace.data.tolist())]
      inventory = client.get_stations(station="ONE", level="response")
      print(json.dumps(dict(
          one=timed(client.get_waveforms("XX", "ONE", "", "BHZ", midnight - 30_000, midnight + 30_000)),
          bulk=timed(client.get_waveforms_bulk([("XX", "ONE", "", "BHN", midnight - 1, midnight), ("XX", "T*", "*", "*", midnight - 86_400, midnight)])),
          gains=[inventory.get_response(id, midnight - 5).instrument_sensitivity.value for id in args["ids"]],
          near=client.get_stations(latitude=46, longitude=-121, maxradius=1, level="channel", format="text").get_contents()["channels"],
          services=sorted(name for name in client.services if "_" not in name))))`,
      { url: server.url, ids: [Z, N] },
    );
    expect(found).toEqual({
      one: timed(z),
      bulk: [...timed([others[0]]).slice(-21), ...timed([others[1]])],
      gains: [1e9, 2e9],
      near: [N, Z],
      services: ["dataselect", "station"],
    });
  });

  test("gets the new rate and units of processed samples, and the events of an event archive", async () => {
    const steps = [{ resample: { rate: 5 } }, { removeResponse: { to: "displacement", preFilter: [0.1, 0.2, 1, 2] } }];
    project.write(
      "quakes.csv",
      `id,time,lat,lon,depth,mag,type\none,${time(at(1, -500))},46,-121,7,3.5,quarry blast\ntwo #2,${time(at(1, 900))},47,-122,9,5,earthquake\n`,
    );
    await project.run({}, { steps, channels: Z, output: "days" });
    await project.run(
      {},
      { steps, channels: Z, output: "windows", events: { catalog: "quakes.csv", window: { after: 20 } } },
    );
    const servers = await Promise.all(["days", "windows"].map((name) => serve(project.path(name))));
    onTestFinished(() => Promise.all(servers.map(({ stop }) => stop())));
    const found = await python(
      `
      import obspy
      from obspy.clients.fdsn import Client
      days, windows = [Client(url) for url in args]
      def described(client):
          channel = client.get_stations(level="response")[0][0][0]
          return [channel.sample_rate, channel.response.instrument_sensitivity.input_units, abs(channel.response.get_evalresp_response_for_frequencies([0.5], "DISP")[0])]
      origins = [[event.origins[0].latitude, event.origins[0].depth, event.magnitudes[0].mag] for event in windows.get_events(orderby="time-asc")]
      [event] = windows.get_events(minmagnitude=4)
      assert windows.get_events(eventid=event.resource_id.id, includeallorigins=True, includeallmagnitudes=True).events == [event]
      assert windows.get_events(eventtype="earthquake,explosion").events == [event]
      start = event.origins[0].time
      print(json.dumps([described(days), described(windows), origins, len(windows.get_waveforms("XX", "ONE", "", "BHZ", start - 60, start + 60)[0])]))`,
      servers.map(({ url }) => url),
    );
    expect(found).toEqual([
      [5, "m", 1],
      [5, "m", 1],
      [
        [46, 7000, 3.5],
        [47, 9000, 5],
      ],
      100,
    ]);
  });
});

test("a job with the server as its centre copies the archive exactly", async () => {
  const copy = new Project({ source: { fdsn: server.url }, channels: "*", start: "2021-12-01", end: "2022-02-01" });
  expect(await copy.run()).toMatchObject({ done: 5, failed: 0, ok: true });
  for (const id of [Z, N, WIDE]) expect(timed(await copy.stored(id))).toEqual(timed(await project.stored(id)));
  expect((await copy.stored(N)).map(({ gain, units }) => [gain, units])).toEqual(Array(2).fill([2e9, "m/s"]));
});

test("dataselect cuts to the sample, includes both ends, and gives overlapping lines once", async () => {
  const line = (from, to) => `XX ONE -- BHN ${time(at(1, from))} ${time(at(1, to))}`;
  const reply = await get("dataselect/1/query", { method: "POST", body: `${line(-10, -5)}\r\n${line(-7.01, -1.99)}` });
  const { channels } = await readContents(new Uint8Array(await reply.arrayBuffer()), { file: "reply" });
  expect(timed(channels)).toEqual(timed([others[0].cut({ startUs: at(1, -10), endUs: at(1, -1.99) })]));
  expect((await get("dataselect/1/query?start=2000-01-01&end=2000-01-02")).status).toBe(204);
  expect((await get("dataselect/1/query?start=2000-01-01&end=2000-01-02&nodata=404")).status).toBe(404);
});

test("station takes a box in either way of crossing the date line", async () => {
  const status = async (box) => (await get(`station/1/query?sta=ONE&format=text&${box}`)).status;
  const boxes = [
    "minlon=170&maxlon=-120",
    "minlon=170&maxlon=240",
    "minlon=170&maxlon=238",
    "minlon=-120",
    "maxlat=45",
  ];
  expect(await Promise.all(boxes.map(status))).toEqual([200, 200, 204, 204, 204]);
});

test("availability gives spans that run across midnight, and extents", async () => {
  const [first, second] = z.map(({ startUs, lastUs }) => [startUs, lastUs].map(formatTime));
  expect((await (await get("availability/1/query?cha=BHZ")).text()).split("\n").slice(1, -1)).toEqual(
    [first, second].map((span) => `XX ONE -- BHZ D 20 ${span.join(" ")}`),
  );
  expect((await (await get("availability/1/extent?cha=BHZ&format=json")).json()).datasources).toMatchObject([
    { channel: "BHZ", samplerate: 20, earliest: first[0], latest: second[1] },
  ]);
  expect(await (await get("availability/1/query?cha=BHZ&mergegaps=6000&format=request")).text()).toBe(
    `XX ONE -- BHZ ${time(z[0].startUs)} ${time(z[1].lastUs)}\n`,
  );
});

test.each([
  ["dataselect/1/query?net=XX", undefined, 400, "starttime"],
  ["dataselect/1/query?start=2022&end=2021", undefined, 400, "before the start"],
  ["dataselect/1/query?start=soon&end=2021", undefined, 400, "not a time"],
  ["station/1/query?colour=red", undefined, 400, 'unknown parameter "colour"'],
  ["station/1/query?level=response&format=text", undefined, 400, "no response level"],
  ["dataselect/1/query", "XX ONE BHZ", 400, "line 1"],
  ["dataselect/1/query", "XX ONE -- BHZ 2020-01-01 2020-01-02\n".repeat(1001), 413, "1000 lines"],
  ["dataselect/1/query", " ".repeat(1_000_001), 413, "1000000 bytes"],
  ["event/1/query", undefined, 404, "no events"],
])("%s is refused in FDSN's form", async (path, body, status, cause) => {
  const reply = await get(path, body && { method: "POST", body });
  expect([reply.status, await reply.text()]).toEqual([
    status,
    expect.stringMatching(new RegExp(`^Error ${status}: .*\n\n.*${cause}[^]*Service version`)),
  ]);
});

describe("access", () => {
  test("a foreign Host is refused, nothing can be written, and no path leads out of the archive", async () => {
    expect((await rawGet(server.url, "/", { host: "localhost:1" })).status).toBe(200);
    expect((await rawGet(server.url, "/", { host: "attacker.example" })).status).toBe(403);
    expect((await get("dataselect/1/query", { method: "PUT", body: "" })).status).toBe(404);
    for (const path of [
      "/../stations.xml",
      "/%2e%2e/stations.xml",
      "/seisq.json",
      "/api/rows?id=../..",
      "/api/section?id=../../stations.xml",
      "/api/waveform?id=..%2F&start=0&end=1",
    ]) {
      expect(await rawGet(server.url, path), path).toMatchObject({
        status: 404,
        body: expect.stringMatching(/^Error 404/),
      });
    }
  });

  test("another address needs a token, which a client gives in the path or as a header", async () => {
    expect(await seisq(["serve", project.path("out"), "--host", "0.0.0.0"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("--public"),
    });
    const { url, stop } = await serve(project.path("out"), [], { SEISQ_SERVE_TOKEN: "open-sesame" });
    onTestFinished(stop);
    const statuses = await Promise.all([
      rawGet(url, "/"),
      rawGet(url, "/t/open-barley/"),
      rawGet(url, "/t/open-sesame/"),
      rawGet(url, "/api/map", { authorization: "Bearer open-sesame" }),
    ]);
    expect(statuses.map(({ status }) => status)).toEqual([401, 401, 200, 200]);
    expect((await seisqJson(["stations", "XX.ONE.*.*", "--fdsn", `${url}/t/open-sesame`])).channels).toHaveLength(2);
  });
});
