import { eventFiles, readEvent } from "@seisq/archive";
import { formatTime, SeisHdr, SeisSrc, EQLoc, EQMag } from "@seisq/core";
import { encodeQuakeMl, encodeStationXml } from "@seisq/formats";
import { corpusPath, noCorpus, noPython, python, seisqJson } from "@seisq/test-support";
import { appendFileSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { startCentre } from "../clients/fixtures.js";
import { at, distance, E, N, noise, peakOf, Project, records, sensorEpoch, signal, Z } from "./kit.js";

const FAR = "XX.FAR..BHZ";
const quake = (id: string, timeUs: number, picks = [], lat = 45.5) => ({
  publicId: `smi:local/${id}`,
  hdr: new SeisHdr({ id, ot: timeUs, loc: new EQLoc({ lat, lon: -121.25, dep: 10 }), mag: new EQMag({ val: 3 }) }),
  source: new SeisSrc(),
  picks,
});
const pick = (phase: string, timeUs: number, id = Z) => ({ id, phase, timeUs });
const EPOCHS = [
  sensorEpoch(Z, 1),
  { ...sensorEpoch(N, 1), dip: 0 },
  { ...sensorEpoch(E, 1), azimuth: 90, dip: 0 },
  { ...sensorEpoch(FAR, 1), latitude: 20 },
];
const CHANNELS = [Z, N, E, FAR].map((id, seed) => noise(id, at(1, -10_000.013), 20_000, 20, seed));

function projectWith(quakes, events = {}, job = {}) {
  const window = { anchor: "P", before: 10, after: 50 };
  return new Project({ events: { catalog: "quakes.xml", window, distance: [0, 5], ...events }, ...job })
    .write("quakes.xml", encodeQuakeMl(quakes))
    .metadata(...EPOCHS)
    .days(...CHANNELS);
}

const stored = async ({ archive }: Project) =>
  Promise.all((await eventFiles(archive.store)).map(({ key }) => readEvent(archive, key)));
const rowsOf = (project: Project) => {
  const [titles, ...lines] = readFileSync(project.path("set/metadata.csv"), "utf8")
    .trim()
    .split("\n")
    .map((line) => line.match(/("[^"]*"|[^,]*)(,|$)/g).map((cell) => cell.replace(/,$/, "")));
  return lines.map((cells) => Object.fromEntries(titles.map((title, column) => [title, cells[column]])));
};
const DATASET = { export: { format: "seisbench", to: "set" } };

describe.skipIf(noCorpus() || noPython())("on real events", () => {
  test.each([
    ["okhotsk-2013", "quake.xml", ["AE.113A.xml", "TA.POKR.xml"], 6],
    ["south-carolina-2021", "catalog.xml", ["stations.xml"], 6],
  ])(
    "%s gives the windows that ObsPy gives, and h5py finds each label at its time",
    async (name, catalog, metadata, count) => {
      const path = (file = "") => corpusPath(`real/events/${name}/${file}`);
      const events = { catalog: path(catalog), window: { anchor: "P", before: 5, after: 25 } };
      const project = new Project({ source: { files: path() }, metadata: metadata.map(path), events, ...DATASET });
      expect(await project.run()).toMatchObject({ failed: 0, errors: [] });
      // ObsPy reads no miniSEED 3, so it is given those samples as version 2.
      await seisqJson(["convert", path("*.ms*"), "--format", "mseed", "--out", project.path("all.mseed")]);
      await seisqJson(["export", project.path("out"), "--format", "sac", "--out", project.path("sac")]);
      const found = await python(
        `
      import csv, glob, h5py, math, numpy, obspy
      from obspy.geodetics import locations2degrees
      from obspy.taup import TauPyModel
      source, model = obspy.read(args["folder"] + "/all.mseed").merge(), TauPyModel("iasp91")
      geocentric = lambda lat: math.degrees(math.atan((1 - 1 / 298.257223563) ** 2 * math.tan(math.radians(lat))))
      def anchor(event, id, time):
          picks = [p.time for p in event.picks if p.waveform_id.station_code == id.split(".")[1] and (p.phase_hint or "").startswith("P")]
          origin = event.preferred_origin() or event.origins[0]
          place = obspy.read_inventory(next(path for path in args["metadata"] if id.split(".")[1] in open(path).read())).get_coordinates(id, time)
          degrees = locations2degrees(geocentric(origin.latitude), origin.longitude, geocentric(place["latitude"]), place["longitude"])
          return min(picks) if picks else origin.time + model.get_travel_times(max(0, origin.depth / 1000), degrees, ["ttp"])[0].time
      nearest = lambda time: min(obspy.read_events(args["catalog"]), key=lambda event: abs(event.origins[0].time - time))
      windows, labels = [], []
      for trace in obspy.read(args["folder"] + "/sac/*/*.SAC"):
          start, delta = trace.stats.starttime, trace.stats.delta
          same = source.select(id=trace.id)[0].slice(start, trace.stats.endtime)
          late = start - (anchor(nearest(start), trace.id, start) - 5)
          windows.append([bool(numpy.array_equal(same.data, trace.data)), abs(same.stats.starttime - start) < 1e-5, round(len(trace) * delta, 3), -0.05 < late < delta + 0.05, "evla" in trace.stats.sac])
      with h5py.File(args["folder"] + "/set/waveforms.hdf5") as file:
          for row in csv.DictReader(open(args["folder"] + "/set/metadata.csv")):
              start, rate = obspy.UTCDateTime(row["trace_start_time"]), float(row["trace_sampling_rate_hz"])
              [vertical] = source.select(station=row["station_code"], component="Z")
              block, index = row["trace_name"].split(",")[0].split("$")
              samples = file["data"][block][int(index), 0]
              slack = 0.5 / rate + (0.05 if row["trace_p_status"] == "predicted" else 1e-6)
              off = abs(start + float(row["trace_p_arrival_sample"]) / rate - anchor(nearest(start), vertical.id, start))
              labels.append([bool(numpy.array_equal(samples, vertical.slice(start).data[: len(samples)])), off <= slack])
      print(json.dumps([windows, labels]))`,
        { folder: project.folder, catalog: path(catalog), metadata: metadata.map(path) },
      );
      expect(found).toEqual([Array(count).fill([true, true, 30, true, true]), Array(count / 3).fill([true, true])]);
    },
  );
});

test("a pick wins over a prediction, windows cross midnight, and each rejected one has its reason", async () => {
  const project = projectWith([
    quake("a", at(1, -30), [pick("P", at(1, -11.111)), pick("Sg", at(1, 2))]),
    quake("b", at(1, 3000)),
    quake("none", at(3)),
  ]);
  expect(await project.run()).toMatchObject({ done: 2, absent: 1, failed: 0, ok: true });
  const [a, b] = await stored(project);
  const z = a.data.channels.find(({ id }) => id === Z);
  expect([z.startUs, z.x]).toEqual([
    at(1, -21.063),
    CHANNELS[0].cut({ startUs: at(1, -21.111), endUs: at(1, 38.889) }).x,
  ]);
  // One degree due south of the station: 110.9 km on geocentric latitudes, at about 6 km/s.
  expect([z.dist, z.az, z.baz, z.pha.get("P").tt, z.pha.get("Sg").tt]).toEqual([
    expect.closeTo(1, 2),
    0,
    180,
    18.889,
    32,
  ]);
  expect((b.data.channels[0].startUs - b.hdr.ot) / 1e6 + 10).toBeCloseTo(
    b.data.channels[0].pha.get("P predicted").tt,
    1,
  );
  expect(
    (await project.rows()).filter(({ event }) => event === "a").map(({ id, state, reason }) => [id, state, reason]),
  ).toEqual([
    [FAR, "absent", expect.stringMatching(/distance of 25.\d+ degrees is outside 0 to 5/)],
    ...[E, N, Z].map((id) => [id, "complete", ""]),
  ]);
  expect((await project.rows()).find(({ event, id }) => event === "none" && id === Z).reason).toContain("no samples");
  expect((await seisqJson(["ls", project.path("out")])).map(({ key }) => key)).toEqual(
    ["a", "b"].map((id) =>
      expect.stringMatching(new RegExp(`^events/[0-9a-f]{2}/${id}_2021\\d+T[\\d.]+Z_0001_[0-9a-f]{40}.seis$`)),
    ),
  );
});

test("a revised origin, a new pick, a new event and late data redo only their own events", async () => {
  const quakes = [quake("a", at(1, -8000)), quake("b", at(1, 100)), quake("c", at(1, 8000))];
  const project = projectWith(quakes);
  await project.run();
  const rerun = async () => (await project.write("quakes.xml", encodeQuakeMl(quakes)).run()).done;
  expect(await rerun()).toBe(0);
  quakes[0] = quake("a", at(1, -7000), [], 45.6);
  expect([(await project.write("quakes.xml", encodeQuakeMl(quakes)).plan()).reasons.length, await rerun()]).toEqual([
    1, 1,
  ]);
  quakes[1].picks.push(pick("S", at(1, 140)));
  expect(await rerun()).toBe(1);
  quakes.push(quake("d", at(1, 200)));
  expect(await rerun()).toBe(1);
  project.write("in/late", records(noise(Z, at(1, 8019.987), 5, 20, 9), { quality: "Q" }));
  expect(await rerun()).toBe(1);
  expect((await stored(project)).map(({ hdr }) => [hdr.id, hdr.ot])).toEqual([
    ["a", at(1, -7000)],
    ["b", at(1, 100)],
    ["d", at(1, 200)],
    ["c", at(1, 8000)],
  ]);

  const rows = (await project.rows()).map(({ date, ...row }) => row);
  project.remove("out/account");
  expect([await rerun(), (await project.rows()).map(({ date, ...row }) => row)]).toEqual([0, rows]);
  quakes.pop();
  project.remove(project.sds(N, 0));
  expect(await project.write("quakes.xml", encodeQuakeMl(quakes)).run()).toMatchObject({ orphaned: 2, unchanged: 2 });
  expect(await project.run({ prune: true })).toMatchObject({ removed: 1, done: 1 });
});

test("windows are processed with a margin, and rotated to radial and transverse", async () => {
  const wave = (seconds) => Math.sin(2 * Math.PI * seconds);
  const steps = [{ taper: { maxSeconds: 20 } }, { filter: { low: 0.2, high: 5 } }, { rotate: { to: "ZRT" } }];
  const project = projectWith([quake("a", at(1, -30))], {}, { steps }).days(
    ...[Z, N, E].map((id, index) => signal(id, at(1, -1000), 2000, 20, (seconds) => (index + 1) * wave(seconds))),
  );
  for (const staged of [false, true]) {
    expect(await project.run({ staged })).toMatchObject({ done: 1, ok: true });
    // The event is due south, so radial is north, and transverse, which is clockwise from it, east.
    for (const [code, size] of [
      ["Z", 1],
      ["R", 2],
      ["T", 3],
    ] as const) {
      const { x, startUs } = (await stored(project))[0].data.channels.find(({ id }) => id === `XX.ONE..BH${code}`);
      expect(distance(x, signal(Z, startUs, 60, 20, (seconds) => size * wave(seconds)).x)).toBeLessThan(
        1e-3 * peakOf(x),
      );
    }
    project.remove("out");
  }
});

describe("a dataset", () => {
  const quakes = Array.from({ length: 12 }, (_, index) => {
    const timeUs = at(1, -9000 + 1500.0137 * index);
    return quake(`e${index}`, timeUs, [pick("P", timeUs + 17_030_000), pick("S", timeUs + 31_000_000, N)]);
  });

  test("has one shape at any fraction of a sample, labels at their picks, and flags a missing component", async () => {
    const project = projectWith(
      quakes,
      { picksOnly: true, distance: undefined },
      { steps: [{ resample: { rate: 8 } }], ...DATASET },
    );
    project.remove(project.sds(E, 0));
    await project.run();
    const rows = rowsOf(project);
    expect(
      rows.map((row) => [row.trace_name.split(",").slice(1).join().replace('"', ""), row.trace_missing_components]),
    ).toEqual(quakes.map((_, index) => [":3,:480", index < 6 ? "E" : ""]));
    rows.forEach((row, index) => {
      const labelled = (phase) =>
        Date.parse(row.trace_start_time) / 1000 + Number(row[`trace_${phase}_arrival_sample`]) / 8;
      for (const [number, phase] of ["p", "s"].entries())
        expect(Math.abs(labelled(phase) - quakes[index].picks[number].timeUs / 1e6)).toBeLessThanOrEqual(1 / 16);
    });
    expect((await project.rows()).find(({ id }) => id === FAR).reason).toBe("the station has no pick");
  });

  test("keeps a trace whole across a new epoch, unless its gain changes", async () => {
    const epochs = [
      { ...sensorEpoch(Z, 1), endUs: at(1, 30) },
      { ...sensorEpoch(Z, 2), startUs: at(1, 30) },
    ];
    const window = { anchor: "origin", before: 0, after: 60 };
    for (const [steps, completeness, warnings] of [
      [["unscale"], "1", []],
      [[], "0.5", [expect.stringContaining("another rate, gain or placement")]],
    ]) {
      const project = projectWith([quake("a", at(1))], { window }, { channels: Z, steps, ...DATASET }).metadata(
        ...epochs,
      );
      expect((await project.run()).warnings.filter((text) => text.includes("dataset"))).toEqual(warnings);
      expect(rowsOf(project).map((row) => row.trace_Z_completeness)).toEqual([completeness]);
    }
  });

  test("is the same at any worker count, and an event's rows and noise share a split", async () => {
    const sets = [];
    for (const threads of ["1", "3"]) {
      const project = projectWith(
        quakes,
        { distance: undefined, window: { anchor: "origin", before: 0, after: 30 }, noise: { clearSeconds: 600 } },
        DATASET,
      );
      expect(await seisqJson(["run", project.file(), "--threads", threads])).toMatchObject({ done: 24 });
      sets.push([rowsOf(project), readFileSync(project.path("set/metadata.csv"))]);
    }
    expect(sets[1]).toEqual(sets[0]);
    const [rows] = sets[0];
    expect(rows.filter((row) => row.trace_category === "noise")).toHaveLength(24);
    for (const { publicId } of quakes)
      expect(
        new Set(
          rows.filter((row) => (row.source_id || row.trace_precedes_source_id) === publicId).map(({ split }) => split),
        ).size,
      ).toBe(1);
  });
});

test("a folder of events is kept in step, and ASDF holds them with their QuakeML", async () => {
  const project = projectWith(
    [quake("a", at(1)), quake("b", at(1, 500))],
    {},
    { export: { format: "sac", to: "sac" } },
  );
  expect((await project.run()).exported).toMatchObject({ written: 2 });
  project.write("quakes.xml", encodeQuakeMl([quake("a", at(1, 5))]));
  expect((await project.run({ prune: true })).exported).toMatchObject({ written: 1, removed: 1 });
  expect(readdirSync(project.path("sac"), { recursive: true }).filter((name) => name.endsWith("SAC"))).toHaveLength(3);
  await seisqJson(["export", project.path("out"), "--format", "asdf", "--out", project.path("all.h5")]);
  expect(await seisqJson(["inspect", project.path("all.h5")])).toMatchObject({
    channels: [{ id: E }, { id: N }, { id: Z }],
    eventCount: 1,
  });
});

describe("an export in step", () => {
  const pair = [quake("a", at(1)), quake("b", at(1, 500))];
  const emptied = (project: Project) => project.write("quakes.xml", encodeQuakeMl([])).run({ prune: true });
  const filesIn = (project: Project, folder: string) =>
    readdirSync(project.path(folder), { recursive: true }).filter((name) => /\.(SAC|xml)$/.test(name));

  test("neither overwrites nor removes what is not its own, and follows to the last event", async () => {
    const project = projectWith(pair, {}, { export: { format: "sac", to: "sac" } }).write("sac/b/stations.xml", "mine");
    expect(await project.run()).toMatchObject({
      exported: { written: 1, failed: 1 },
      errors: [expect.stringContaining("was not written by this export")],
    });
    expect(readFileSync(project.path("sac/b/stations.xml"), "utf8")).toBe("mine");
    project.remove("sac/b");
    expect((await project.run()).exported).toMatchObject({ written: 1, unchanged: 1 });

    const picked = filesIn(project, "sac").find((name) => name.endsWith("SAC"));
    project.write(`sac/${picked}`, "with my picks");
    expect(await emptied(project)).toMatchObject({
      exported: { removed: 2 },
      warnings: expect.arrayContaining([expect.stringContaining("changed after its export")]),
    });
    expect(filesIn(project, "sac")).toEqual([picked]);
  });

  test("takes over the files of a single export", async () => {
    const project = projectWith(pair);
    await project.run();
    await seisqJson(["export", project.path("out"), "--format", "sac", "--out", project.path("sac")]);
    const { exported } = await project.run({}, { export: { format: "sac", to: "sac" } });
    expect(exported).toMatchObject({ written: 2, failed: 0 });
  });

  test("as one file is mended when damaged, and goes with the last event", async () => {
    const project = projectWith(pair, {}, { export: { format: "mseed", to: "all.mseed" } });
    await project.run();
    const bytes = readFileSync(project.path("all.mseed"));
    await project.write("all.mseed", bytes.subarray(0, 100)).run();
    expect(readFileSync(project.path("all.mseed")).equals(bytes)).toBe(true);
    await emptied(project);
    expect(existsSync(project.path("all.mseed"))).toBe(false);
  });
});

test.skipIf(noPython())("SAC's first arrival is the pick, and ASDF ties each trace to its event", async () => {
  // The prediction is 19 s after the origin, and so before the pick.
  const picks = [{ ...pick("Pg", at(1, 21)), polarity: "D", uncertaintySeconds: 0.25 }];
  const project = projectWith([quake("a", at(1), picks)], { catalog: ["quakes.xml", "more.csv"] });
  await project.write("more.csv", "id,time,latitude,longitude,depth\nb,2021-12-31T00:10:00,45.5,-121.25,10\n").run();
  for (const [format, out] of Object.entries({ sac: "sac", asdf: "all.h5" })) {
    const { warnings } = await seisqJson([
      "export",
      project.path("out"),
      "--format",
      format,
      "--out",
      project.path(out),
    ]);
    expect(warnings).toEqual([]);
  }
  const found = await python(
    `
    import obspy, pyasdf
    a, b = (obspy.read(f"{args}/sac/{name}/*BHZ*")[0].stats.sac for name in "ab")
    with pyasdf.ASDFDataSet(args + "/all.h5", mode="r") as file:
        tied = [sum(len(each.raw_recording) for each in file.ifilter(file.q.event == event)) for event in file.events]
        [pick] = file.events[0].picks
    print(json.dumps([a.ka, round(float(a.a - a.o), 3), b.ka, tied, pick.polarity, pick.time_errors.uncertainty]))`,
    project.folder,
  );
  expect(found).toEqual(["Pg", 21, "P pred", [3, 3], "negative", 0.25]);
});

test("events that follow each other closely share no noise", async () => {
  const quakes = [0, 100, 200, 5000].map((seconds) => quake(`e${seconds}`, at(1, seconds)));
  const project = projectWith(quakes, { noise: true });
  await project.run();
  const windows = (await stored(project)).filter(({ hdr }) => hdr.typ === "noise").map(({ hdr }) => [hdr.id, hdr.ot]);
  // Each is 60 s long, and the nearest ends 5 s before a window of the event could begin.
  expect(windows).toEqual([
    ["e200.noise", at(1, -195)],
    ["e100.noise", at(1, -135)],
    ["e0.noise", at(1, -75)],
    ["e5000.noise", at(1, 4925)],
  ]);
});

test("metadata that cannot be read prunes nothing", async () => {
  const project = projectWith([quake("a", at(1))]);
  const document = readFileSync(project.path("stations.xml"));
  project.write("meta/one.xml", document).write("meta/other.xml", encodeStationXml([sensorEpoch("XX.TWO..BHZ", 1)]));
  await project.run({}, { metadata: "meta" });
  const keys = await project.keys();
  project.write("meta/one.xml", document.subarray(0, 500));
  expect(await project.run({ prune: true }, { metadata: "meta" })).toMatchObject({ removed: 0, ok: false });
  expect([keys.length, await project.keys()]).toEqual([1, keys]);
});

test("a failed event that leaves the catalogue is no longer failed in the account", async () => {
  const project = projectWith([], { catalog: "quakes.csv" });
  const titles = "id,time,latitude,longitude,depth\n";
  expect(await project.write("quakes.csv", `${titles}a,2021-12-31T00:00:00,45.5,-121.25,\n`).run()).toMatchObject({
    failed: 1,
  });
  await project.write("quakes.csv", titles).run();
  expect(await project.rows()).toMatchObject([{ event: "a", state: "absent" }]);
});

test("from a centre, events are paged and their windows come in bulk requests", async () => {
  const events = Array.from({ length: 15 }, (_, index) => ({
    id: `e${index}`,
    timeUs: at(1, -9000 + 1200 * index),
    latitude: 45.5,
    longitude: -121.25,
    depthKm: 10,
    magnitude: index,
  }));
  const centre = await startCentre({
    records: CHANNELS.map((channel) => records(channel)),
    epochs: EPOCHS.map((epoch) => ({ ...epoch, startUs: at(-9) })),
    events,
    maxEvents: 4,
  });
  const window = { anchor: "S", before: 10, after: 20 };
  const project = new Project({
    source: { fdsn: centre.url },
    channels: "XX.*.*.*",
    start: formatTime(at(0)),
    end: "2022-01-05",
    events: { fdsn: centre.url, minMagnitude: 1, window, distance: [0, 5] },
  });
  expect(await project.plan()).toMatchObject({ todo: 14, downloads: { days: 6 } });
  expect(await project.run()).toMatchObject({ done: 14, partial: 0, ok: true });
  for (const { data } of await stored(project))
    for (const { id, x, startUs } of data)
      expect(x).toEqual(CHANNELS.find((channel) => channel.id === id).cut({ startUs, endUs: startUs + 30e6 }).x);
  expect(centre.requestsTo("dataselect")).toHaveLength(2);
  const requests = centre.requests.length;
  expect(await project.run({ offline: true })).toMatchObject({ unchanged: 14 });
  expect(centre.requests).toHaveLength(requests);
  expect(await project.run()).toMatchObject({ unchanged: 14, downloads: { days: 0 } });
});

test("events that share hours of a file get their own samples, also across an hour's end and beside damage", async () => {
  const quakes = Array.from({ length: 40 }, (_, index) => quake(`e${index}`, at(1, 3000 + 25 * index)));
  const project = projectWith(quakes, { window: { after: 60 } });
  appendFileSync(project.path(project.sds(N, 1)), "x".repeat(512));
  await project.run();
  const events = await stored(project);
  expect(events).toHaveLength(40);
  for (const { hdr, data } of events) {
    const cut = (id: string) =>
      CHANNELS.find((channel) => channel.id === id).cut({ startUs: hdr.ot, endUs: hdr.ot + 60e6 });
    expect(data.channels.map(({ x }) => x)).toEqual([E, N, Z].map((id) => cut(id).x));
  }
  expect(await project.run()).toMatchObject({ unchanged: 40 });
});
