import { EventChannel, EventTraceData, EQLoc, GeoLoc, SeisEvent, SeisHdr } from "@seisq/core";
import { distaz, firstArrival, gcdist, travelTimes } from "@seisq/quake";
import { corpusJson, noCorpus, noPython, python, seededRandom, seisq, seisqJson } from "@seisq/test-support";
import { describe, expect, test } from "vitest";

const corpus = corpusJson("traveltimes.json", { phases: [], cases: [] });
const PHASES = "P p S s Pn Sn pP sP sS PcP ScS PP SS Pdiff PKP PKIKP PKiKP SKS".split(" ");

const byPhase = (arrivals) =>
  arrivals.toSorted((a, b) => (a.phase === b.phase ? a.time - b.time : a.phase < b.phase ? -1 : 1));

function expectSame(found, expected, what) {
  const [ours, theirs] = [byPhase(found), byPhase(expected)];
  expect(
    ours.map(({ phase }) => phase),
    what,
  ).toEqual(theirs.map(({ phase }) => phase));
  ours.forEach(({ phase, time }, index) =>
    expect(Math.abs(time - theirs[index].time), `${what} ${phase}`).toBeLessThan(0.05),
  );
}

describe.skipIf(noCorpus())("the corpus", () => {
  test("every arrival is matched within 0.05 s, and there are no others", () => {
    expect(corpus.cases.length).toBeGreaterThan(0);
    for (const { arrivals, ...query } of corpus.cases)
      expectSame(travelTimes({ ...query, phases: corpus.phases }), arrivals, JSON.stringify(query));
  });

  test("the command prints times, ray parameters and angles", async () => {
    const { model, depthKm, distanceDeg, arrivals } = corpus.cases.find(
      (each) => each.depthKm > 0 && each.distanceDeg > 40,
    );
    const flags = `--model ${model} --depth ${depthKm} --distance ${distanceDeg} --phases ${corpus.phases.join()}`;
    const near = ({ phase, ...values }) => ({
      phase,
      ...Object.fromEntries(Object.entries(values).map(([key, value]) => [key, expect.closeTo(value, 1)])),
    });
    expect(await seisqJson(["traveltime", ...flags.split(" ")])).toEqual({ arrivals: arrivals.map(near) });
  });
});

test.each([
  ["--depth 10 --distance 30 --phases Q", /"Q" is not a phase/],
  ["--depth 10 --distance 30 --model prem", /known: iasp91, ak135/],
  ["--depth 10000 --distance 30", /--depth/],
])("traveltime %s cannot start", async (flags, message) => {
  expect(await seisq(["traveltime", ...flags.split(" ")])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
});

describe.skipIf(noPython())("ObsPy", () => {
  test("TauP agrees at random places, on discontinuities, and at 0 and 180 degrees", async () => {
    const random = seededRandom(8);
    const places = [
      ...Array.from({ length: 16 }, () => [700 * random() ** 2, 180 * random()]),
      ...[20, 35, 210, 410, 660].map((depthKm) => [depthKm, 100 * random()]),
      ...[15, 300].flatMap((depthKm) => [0, 180].map((distanceDeg) => [depthKm, distanceDeg])),
    ];
    const cases = places.map(([depthKm, distanceDeg], at) => ({
      model: at % 2 ? "ak135" : "iasp91",
      depthKm,
      distanceDeg,
    }));
    const expected = await python(
      `
      from obspy.taup import TauPyModel
      models = {name: TauPyModel(name) for name in ("iasp91", "ak135")}
      def times(case, phases):
          found = models[case["model"]].get_travel_times(case["depthKm"], case["distanceDeg"], phases)
          return [dict(phase=a.name, time=a.time) for a in found]
      print(json.dumps([[times(case, each) for each in (args["phases"], ["ttp"], ["tts"])] for case in args["cases"]]))`,
      { cases, phases: PHASES },
    );
    cases.forEach((query, index) => {
      const [all, p, s] = expected[index];
      expectSame(travelTimes({ ...query, phases: PHASES }), all, JSON.stringify(query));
      expect(firstArrival(query.model, "P", query.depthKm, query.distanceDeg).time).toBeCloseTo(p[0].time, 1);
      expect(firstArrival(query.model, "S", query.depthKm, query.distanceDeg).time).toBeCloseTo(s[0].time, 1);
    });
  });

  test("distances are its great circles between geocentric latitudes, and azimuths are near the ellipsoid's", async () => {
    const random = seededRandom(9);
    const place = () => [170 * random() - 85, 360 * random() - 180];
    const pairs = [
      ...Array.from({ length: 200 }, () => [place(), place()]),
      [
        [10, 179.9],
        [10.1, -179.9],
      ],
    ];
    const expected = await python(
      `
      from math import atan, degrees, radians, tan
      from obspy.geodetics.base import WGS84_F, calc_vincenty_inverse, locations2degrees
      centric = lambda lat: degrees(atan((1 - WGS84_F) ** 2 * tan(radians(lat))))
      def pair(a, b):
          dist = float(locations2degrees(centric(a[0]), a[1], centric(b[0]), b[1]))
          return [dist, calc_vincenty_inverse(*a, *b)[1:] if dist < 120 else []]
      print(json.dumps([pair(*each) for each in args]))`,
      pairs,
    );
    pairs.forEach(([source, receiver], index) => {
      const { dist, az, baz } = gcdist(source, receiver);
      expect(dist).toBeCloseTo(expected[index][0], 5);
      expected[index][1].forEach((angle, at) =>
        expect(Math.abs(((angle - [az, baz][at] + 540) % 360) - 180)).toBeLessThan(0.3),
      );
    });
  });
});

test("distaz fills the channels that have a position, and reports the others", () => {
  const channels = [
    new EventChannel({ id: "XX.A..HHZ", loc: new GeoLoc({ lon: 30 }) }),
    new EventChannel({ id: "XX.B..HHZ" }),
  ];
  const event = new SeisEvent({
    hdr: new SeisHdr({ loc: new EQLoc({ lon: 10 }) }),
    data: new EventTraceData(channels),
  });
  const reported = [];
  distaz(event, ({ id }) => reported.push(id));
  expect(channels[0]).toMatchObject({ dist: expect.closeTo(20, 9), az: 90, baz: 270 });
  expect(reported).toEqual(["XX.B..HHZ"]);
});
