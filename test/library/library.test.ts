import * as lib from "@seisq/seisq";
import { corpusJson, corpusPath, noCorpus, noiseCounts, noPython, python, tempFolder } from "@seisq/test-support";
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { describe, expect, onTestFinished, test } from "vitest";
import { at, startCentre } from "../clients/fixtures.js";
import { fakeChannel } from "../fakes/centre.js";
import { encodeStationXml } from "@seisq/formats";
import { sensorEpoch } from "../files/fixtures.js";

const { SeisChannel, SeisData, KW } = lib;
const channel = (id: string, x: ArrayLike<number> = [1, 2, 3], more = {}) =>
  new SeisChannel({ id, fs: 1, startUs: at(0), x, ...more });
const three = () => new SeisData(["UW.SEP..EHZ", "CC.VALT..BDF", "UW.HSR..EHZ"].map((id) => channel(id)));
const quietly = { report: () => {} };

describe("keeping channels", () => {
  test("push and append copy, and delete, sort, pull and prune change the list", () => {
    const [data, one] = [three(), channel("AA.B..HHZ")];
    data.push(one).append(new SeisData(1)).sort().get("AA.B..HHZ").segments[0].samples[0] = 9;
    expect([one.x[0], lib.prune(data).ids]).toEqual([1, ["AA.B..HHZ", "CC.VALT..BDF", "UW.HSR..EHZ", "UW.SEP..EHZ"]]);
    expect([lib.findid(data, one), lib.findid(data, "UW"), lib.findchan(data, "UW."), lib.pull(data, 0).id]).toEqual([
      0,
      -1,
      [2, 3],
      "AA.B..HHZ",
    ]);
    expect([data.delete(".SEP.").n, data.delete(".SEP.", { exact: false }).n, data.delete(0).ids]).toEqual([
      3,
      2,
      ["UW.HSR..EHZ"],
    ]);
    expect(() => data.get(4)).toThrow(expect.objectContaining({ code: "not-found" }));
  });

  test("notes go to the channels that they mention, and tracking finds what changed", () => {
    const data = three();
    lib.trackOn(data);
    lib.note(data, "UW.HSR..EHZ is noisy");
    lib.note(data, 1, "tilted");
    expect(data.channels.map(({ notes }) => notes.map((note) => note.split(" ¦ ")[2]))).toEqual([
      [],
      ["tilted"],
      ["UW.HSR..EHZ is noisy"],
    ]);
    lib.clearNotes(data, 2);
    expect(data.get(2).notes.join()).not.toContain("noisy");
    lib.mseis(data, channel("UW.SEP..EHZ", [4], { startUs: at(3) }), channel("ZZ.NEW..BHZ"));
    expect(lib.trackOff(data)).toEqual([false, false, true, true]);
  });

  test("console.log prints a line for each channel", () => {
    expect(inspect(three()).split("\n")[2]).toMatch(
      /^ {2}0 +UW.SEP..EHZ +1 +2024-03-01T00:00:00.000000Z +2024-03-01T00:00:02.000000Z +3 +0 +1$/,
    );
  });
});

test("codes, names, units and times are as SEED, UCUM and the calendar have them", async () => {
  expect(
    [
      [100, 1],
      [100, 1 / 120],
      [40, 1],
      [40, 0.01],
      [5, 1],
      [1, 1],
      [0.1, 1],
      [500, 0.05],
    ]
      .map(([fs, fc]) => lib.getbandcode(fs, { fc }))
      .join(""),
  ).toBe("EHSBMLVC");
  expect([lib.instCode(three()), lib.getSeisChannels(three())]).toEqual([
    ["H", "D", "H"],
    [0, 2],
  ]);
  expect([lib.namestrip('a/b:"c".d\x7f'), lib.namestrip("a.b/c", "SEED")]).toEqual(["abc.d", "ab/c"]);
  expect(lib.validateUnits(new SeisData(["m/s2", "furlong"].map((units) => channel("", [], { units }))))).toEqual([
    true,
    false,
  ]);
  expect([lib.j2md(2020, 60), lib.md2j(2021, 3, 1), lib.d2u(lib.u2d(1.5e9))]).toEqual([[2, 29], 60, 1.5e9]);
  expect(() => lib.j2md(2021, 366)).toThrow("no day 366");
  expect(lib.parsetimewin("2016-03-23T11:17:00.333", -60)).toEqual([
    "2016-03-23T11:16:00.333000",
    "2016-03-23T11:17:00.333000",
  ]);
  const folder = tempFolder();
  for (const name of ["a.sac", "b.txt"]) writeFileSync(join(folder, name), "");
  expect([await lib.ls(`${folder}/*.sac`), await lib.findRegex(folder, /^b/), await lib.ls(`${folder}/none`)]).toEqual([
    [join(folder, "a.sac")],
    [join(folder, "b.txt")],
    [],
  ]);
});

describe("processing", () => {
  test("gives a new object unless it is to work in place, and only on the channels chosen", () => {
    const data = three();
    const result = lib.demean(data, { chans: ["UW.SEP", 1] });
    result.get(2).segments[0].samples[1] = 7;
    expect([data, result].map(({ channels }) => channels.map(({ x }) => x.join()))).toEqual([
      ["1,2,3", "1,2,3", "1,2,3"],
      ["-1,0,1", "-1,0,1", "1,7,3"],
    ]);
    const first = data.get(0);
    expect([lib.detrend(data, { inPlace: true }) === data, Math.abs(first.x[2]) < 1e-6]).toEqual([true, true]);
    data.get(2).fs = 0.001;
    expect(() => lib.filtfilt(data, { fl: 0.1, fh: 0.2, inPlace: true })).toThrow("UW.HSR..EHZ");
    expect(first.notes.join()).not.toContain("filter");
  });

  test.each([
    ["filtfilt", { low: 2 }, 'filtfilt has no option "low"; there are fl, fh'],
    ["resample", { rate: 20 }, 'resample has no option "rate"; there are fs'],
    ["merge", { chans: 0 }, 'merge has no option "chans"'],
  ])("%s refuses an option that it would ignore", (name, options, message) => {
    expect(() => lib[name](three(), options)).toThrow(message);
  });

  test.skipIf(noPython())("filtfilt takes the manual's keywords and KW's defaults, on an event too", async () => {
    onTestFinished(() => void (KW.Filt.np = 4));
    KW.Filt.np = 2;
    const x = noiseCounts(500, 1);
    const event = new lib.SeisEvent({ data: new lib.EventTraceData([new lib.EventChannel({ fs: 10, x, dist: 5 })]) });
    const [filtered] = lib.filtfilt(event, { rt: "Lowpass", dm: "Chebyshev1", fh: 1, rp: 1 }).data;
    const expected = await python(
      'import scipy.signal as s\nprint(json.dumps(s.sosfiltfilt(s.cheby1(2, 1, 1, fs=10, output="sos"), args).tolist()))',
      [...x],
    );
    expect([filtered.dist, [...filtered.x]]).toEqual([5, expected.map((value) => expect.closeTo(value, 3))]);
  });

  test("each of the others does what its name says", () => {
    const gappy = lib.merge(new SeisData([channel("A", [1, NaN]), channel("A", [3], { startUs: at(3) })]));
    expect([lib.ungap(gappy, { m: false }), lib.nanfill(lib.ungap(gappy))].map((data) => data.get(0).x.join())).toEqual(
      ["1,NaN,NaN,3", "1,2,2,3"],
    );
    expect(lib.unscale(channel("A", [4], { gain: 2 })).x[0]).toBe(2);
    expect(lib.convertSeis(channel("A", [1, 3, 6], { units: "m" })).x.join()).toBe("1,2,3");
    expect(lib.normalize(channel("A", [-5, 2])).x.join()).toBe("-1,1");
    expect(
      lib
        .taper(
          channel(
            "A",
            Array.from({ length: 100 }, (_, index) => (-1) ** index),
          ),
          { alpha: 0.02 },
        )
        .x.subarray(0, 3)
        .join(),
    ).toBe("0,-0.5,1");
    expect(
      lib.env(
        channel(
          "A",
          Array.from({ length: 4096 }, (_, index) => 3 * Math.sin(index)),
        ),
      ).x[2000],
    ).toBeCloseTo(3, 2);
    expect(
      lib
        .resample(new SeisData([channel("A", Array(100).fill(1), { fs: 10 }), channel("B")]))
        .channels.map(({ fs, sampleCount }) => [fs, sampleCount]),
    ).toEqual([
      [1, 10],
      [1, 3],
    ]);
    expect(
      lib
        .sync(new SeisData([channel("A"), channel("B", [7, 8, 9], { startUs: at(1) })]), { t: "first", ...quietly })
        .channels.map(({ x }) => x.join()),
    ).toEqual(["2,3", "7,8"]);
    const sensor = [
      ["Z", 0, 180],
      ["1", 90, 90],
      ["2", 180, 90],
    ].map(([code, az, inc], index) => channel(`A.B..BH${code}`, [index + 1], { loc: new lib.GeoLoc({ az, inc }) }));
    expect(lib.rotate(new SeisData(sensor)).channels.map(({ id, x }) => [id.at(-1), x[0]])).toEqual([
      ["Z", -1],
      ["N", -3],
      ["E", 2],
    ]);
  });

  test("a geophone's record, with its response removed, is the motion again", () => {
    // At its corner, a geophone with a damping of 1/√2 has the amplitude 1/√2, and leads by a quarter turn.
    const x = Array.from({ length: 8000 }, (_, index) => Math.SQRT1_2 * Math.cos((2 * Math.PI * index) / 40));
    const recorded = channel("A.B..EHZ", x, { fs: 40, units: "m/s", resp: lib.fctoresp(1) });
    for (const motion of [
      lib.removeResponse(recorded, { preFilter: [0.1, 0.2, 5, 8] }),
      lib.translateResp(recorded, lib.fctoresp(0.001), { wl: 0.05 }),
      lib.removeResp(recorded, { wl: 0.05 }),
    ]) {
      expect([motion.x[4000], motion.x[4010]]).toEqual([expect.closeTo(0, 1), expect.closeTo(1, 1)]);
    }
    expect(lib.resptofc(recorded.resp)).toBeCloseTo(1, 9);
    expect(lib.respA0(new lib.PZResp64({ ...lib.fctoresp(1), f0: 1 })).a0).toBeCloseTo(Math.SQRT2, 9);
  });
});

describe("files", () => {
  test.each([0, 1, 2] as const)(
    "random objects are the same for a seed, and come back from a native file (comp %i)",
    async (comp) => {
      onTestFinished(() => void (KW.comp = 0));
      KW.comp = comp;
      const make = () =>
        [
          lib.randSeisData,
          lib.randSeisEvent,
          lib.randSeisChannel,
          lib.randSeisHdr,
          lib.randSeisSrc,
          lib.randPhaseCat,
        ].map((each) => each({ seed: comp }));
      const file = join(tempFolder(), "all.seis");
      await lib.wseis(file, ...make());
      expect(await lib.rseis(file)).toEqual(make());
      expect([await lib.rseis(file, { c: 3 }), await lib.guess(file), await lib.getFileVer(file)]).toEqual([
        [make()[3]],
        { format: "seisio", byteOrder: "little" },
        0.54,
      ]);
      await lib.setFileVer(file, 0.53);
      expect(await lib.getFileVer(file)).toBe(0.53);
      expect(lib.randSeisData({ n: 11, c: 0.3, s: 0.5 }).channels.filter(({ fs }) => fs === 0)).toHaveLength(3);
    },
  );

  test("readData gathers files by a wildcard and logs them, and readMeta gives each sample its own epoch", async () => {
    const [folder, id] = [tempFolder(), "XX.A..LHZ"];
    const files = await lib.writesac(new SeisData([channel(id), channel(id, [4, 5], { startUs: at(3) })]), { folder });
    const data = await lib.readData("sac", `${folder}/*.SAC`);
    expect([
      data.n,
      data.get(0).t,
      data.get(0).src,
      data.get(0).notes.length,
      (await lib.sachdr(files[1])).npts,
    ]).toEqual([
      1,
      [
        [1, at(0)],
        [5, 0],
      ],
      files[1],
      2,
      2,
    ]);
    writeFileSync(
      join(folder, "s.xml"),
      encodeStationXml([
        { ...sensorEpoch(id, 10, 1), endUs: at(2) },
        { ...sensorEpoch(id, 20, 1), startUs: at(2) },
      ]),
    );
    expect(
      (await lib.readMeta(`${folder}/s.xml`, { into: data })).channels.map(({ gain, x }) => [gain, x.join()]),
    ).toEqual([
      [10, "1,2"],
      [20, "3,4,5"],
    ]);
    await lib.writesacpz(await lib.readSxml(`${folder}/s.xml`, { s: "2024-03-02" }), `${folder}/pz`);
    expect((await lib.readMeta("sacpz", `${folder}/pz`)).channels).toMatchObject([{ id, gain: 20 }]);
    await lib.writeData("asdf", `${folder}/a.h5`, data);
    expect([
      await lib.scanHdf5(`${folder}/a.h5`),
      (await lib.readHdf5(`${folder}/a.h5`, { id: "XX.*", s: "2024-03-01T00:00:03" })).get(0).x.join(),
    ]).toEqual([["XX.A"], "4,5"]);
    await expect(lib.readData(`${folder}/s.xml`)).rejects.toThrow("holds metadata, not waveforms");
    await expect(lib.readData(files, { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: "cancelled" });
  });

  test.skipIf(noCorpus())("events come with their waveforms and picks from UW and SUDS files", async () => {
    const entries = corpusJson("legacy/manifest.json");
    const uw = entries.find(({ format }) => format === "uw");
    // The corpus has no pick file of that data file's event, so it gets another's.
    const [picked, stub] = [entries.find(({ format }) => format === "uwpf"), join(tempFolder(), "event")];
    for (const [{ file }, letter] of [
      [uw, "W"],
      [picked, "o"],
    ])
      copyFileSync(corpusPath(file), stub + letter);
    const suds = entries
      .filter((entry) => entry.format === "suds" && entry.eventCount)
      .map((entry) => ["suds", corpusPath(entry.file), entry, entry]);
    for (const [format, file, { channels }, { events }] of [
      ["uw", stub, uw, picked],
      ["uw", `${stub}W`, uw, picked],
      ...suds,
    ]) {
      const event = await lib.readQuake(format, file, quietly);
      expect([lib.formatTime(event.hdr.ot), new Set(event.data.ids).size]).toEqual([
        events[0].time,
        new Set(channels.map(({ id }) => id)).size,
      ]);
      expect(event.data.channels.some(({ pha }) => pha.has("P"))).toBe(true);
    }
  });
});

test("fdsnEvt gives an event with its waveforms, distances and phases", async () => {
  const { channel: held, records, epoch } = fakeChannel("XX.A..BHZ", at(0), 600);
  const { url } = await startCentre({
    records: [records],
    epochs: [epoch],
    events: [{ id: "big", timeUs: at(60), latitude: 45, longitude: -122, depthKm: 10, magnitude: 7 }],
  });
  const { hdr, data } = await lib.fdsnEvt("202403010001", "XX.A..BH?", { src: url, len: 2, pha: "P,S" });
  const [found] = data;
  expect([hdr.id, found.x, found.dist, found.baz]).toEqual([
    "big",
    held.x.subarray(1200, 3600),
    expect.closeTo(1, 2),
    180,
  ]);
  expect(found.pha.get("P").tt).toBe(lib.getPha(found.dist, 10, { pha: "ttp" })[0].time);
  expect(
    (await lib.getData("FDSN", "XX.A..BHZ", { src: url, s: lib.formatTime(at(-10)), t: 20, y: true, ...quietly })).get(
      0,
    ).sampleCount,
  ).toBe(400);
});
