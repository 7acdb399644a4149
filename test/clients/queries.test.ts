// The request language, logging in, routing and the one-off commands.
import { fdsnEvq, fdsnSta, getData, parseTimeWindow, readChannelIds } from "@seisq/clients";
import { formatTime } from "@seisq/core";
import { readContents } from "@seisq/formats";
import { noPython, python, seisq, seisqJson, tempFolder } from "@seisq/test-support";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fakeChannel } from "../fakes/centre.js";
import { at, startCentre } from "./fixtures.js";

const [a, b] = [fakeChannel("XX.A..BHZ", at(0), 600), fakeChannel("YY.B.00.BHN", at(0), 600, { seed: 2 })];
b.epoch = { ...b.epoch, latitude: -10, longitude: 179 };
const events = Array.from({ length: 50 }, (_, index) => ({
  id: `ev${index}`,
  timeUs: at(600 * index),
  latitude: 10,
  longitude: 20,
  depthKm: 5,
  magnitude: 3 + index / 10,
}));
const holdings = { records: [a.records, b.records], epochs: [a.epoch, b.epoch], events };
const WINDOW = ["--start", formatTime(at(10)), "--end", formatTime(at(70))];
const minute = ({ channel }) => [...channel.x.subarray(200, 1400)];

test.skipIf(noPython())("ObsPy's client gets from the fake centre what it holds, also behind Digest", async () => {
  const { url } = await startCentre({ ...holdings, restricted: ["YY.*"], users: { me: "secret" } });
  const found = await python(
    `
    import obspy
    from obspy.clients.fdsn import Client
    client, start = Client(args["url"], user="me", password="secret"), obspy.UTCDateTime(args["start"])
    one = client.get_waveforms("YY", "B", "00", "BHN", start, start + 59.95)
    bulk = client.get_waveforms_bulk([("XX", "A", "", "BHZ", start, start + 60)]).merge().trim(start, start + 59.95)
    print(json.dumps([one[0].data.tolist(), bulk[0].data.tolist(), sorted(client.get_stations(level="response").get_contents()["channels"]), len(client.get_events(minmagnitude=7.45))]))`,
    { url, start: formatTime(at(10)) },
  );
  expect(found).toEqual([minute(b), minute(a), ["XX.A..BHZ", "YY.B.00.BHN"], 5]);
});

test("channels may be a string, a list, rows or a file as people save it", async () => {
  const file = join(tempFolder(), "channels.conf");
  writeFileSync(file, "\ufeff# two\r\n\r\nuw.elk..ehz\r\nCC VALT -- BH?\r\n");
  for (const spec of [
    "UW.ELK..EHZ, CC.VALT..BH?",
    ["UW.ELK..EHZ", "CC.VALT..BH?"],
    [
      ["UW", "ELK", "", "EHZ"],
      ["CC", "VALT", "--", "BH?"],
    ],
    file,
  ]) {
    expect(await readChannelIds(spec)).toEqual(["UW.ELK..EHZ", "CC.VALT..BH?"]);
  }
});

test("times are in either order, and numbers are seconds from the other end or from this minute", () => {
  expect(parseTimeWindow("2024-03-01T00:10:00", -600)).toEqual({ startUs: at(0), endUs: at(600) });
  expect(parseTimeWindow(0, -60, at(150))).toEqual({ startUs: at(60), endUs: at(120) });
});

test('getData gives counts with their metadata, and "IRIS" removes the gain', async () => {
  const options = { src: (await startCentre(holdings)).url, s: formatTime(at(10)), t: 60 };
  const [[counts], [motion]] = [
    await getData("FDSN", "XX.*..BH?", options),
    await getData("IRIS", "XX.A..BHZ", options),
  ];
  expect([counts.startUs, counts.gain, counts.units, [...counts.x]]).toEqual([at(10), 1000, "m/s", minute(a)]);
  expect([motion.gain, motion.x[7]]).toEqual([1, expect.closeTo(minute(a)[7] / 1000, 7)]);
});

test("stations are found by a box across the date line and by a radius, and events by their time", async () => {
  const options = { src: (await startCentre(holdings)).url, s: formatTime(at(0)), t: 60 };
  const ids = async (more) => (await fdsnSta("*.*.*.*", { ...options, ...more })).channels.map(({ id }) => id);
  expect([await ids({ reg: [-20, 0, 170, -170] }), await ids({ rad: [45, -122, 0, 2] })]).toEqual([
    ["YY.B.00.BHN"],
    ["XX.A..BHZ"],
  ]);
  const [[header]] = await fdsnEvq(formatTime(at(600 * 40 + 100)), options);
  expect([header.id, header.mag.val]).toEqual(["ev40", 7]);
});

test.each([
  ["Digest", { USER: "me", PASSWORD: "hunter2" }],
  ["a bearer token", { TOKEN: "hunter2" }],
  ["an EIDA token", { EIDA_TOKEN: "hunter2" }],
])("fetch logs in by %s, and no secret is printed or stored", async (_, secrets) => {
  const { url } = await startCentre({
    ...holdings,
    restricted: ["YY.*"],
    users: { me: "hunter2" },
    bearerTokens: ["hunter2"],
    eidaTokens: ["hunter2"],
  });
  const out = join(tempFolder(), "b.seis");
  const args = ["fetch", "YY.B.00.BHN", "--fdsn", url, ...WINDOW, "--out", out];
  expect(await seisq(args)).toMatchObject({ status: 2, stderr: expect.stringContaining("403") });
  const env = Object.fromEntries(
    Object.entries(secrets).map(([name, value]) => [`SEISQ_127_0_0_1_${new URL(url).port}_${name}`, value]),
  );
  const { status, stdout, stderr } = await seisq(args, { env });
  expect([status, [...(await readContents(readFileSync(out), { file: out })).channels[0].x]]).toEqual([0, minute(b)]);
  expect(stdout + stderr + readFileSync(out, "latin1")).not.toContain("hunter2");
});

test("stations and events write what the centre has, past its row limit", async () => {
  const centre = await startCentre({ ...holdings, maxEvents: 7, tooManyEvents: "400" });
  const folder = tempFolder();
  expect((await seisq(["stations", "XX.*.*.*", "--fdsn", centre.url])).stdout).toMatch(
    /^#Network.*\nXX\|A\|\|BHZ\|46\|-122/,
  );
  for (const name of ["q.xml", "q.csv", "q.txt"]) {
    await seisqJson([
      "events",
      "--fdsn",
      centre.url,
      "--start",
      "2024-01-01",
      "--min-magnitude",
      "3.95",
      "--out",
      join(folder, name),
    ]);
    expect((await seisqJson(["inspect", join(folder, name)])).events.map(({ id }) => id.split(/[/=]/).at(-1))).toEqual(
      events.slice(10).map(({ id }) => id),
    );
  }
});
