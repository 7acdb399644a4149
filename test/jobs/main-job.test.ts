import { SeisChannel } from "@seisq/core";
import { encodeSac, encodeSeis } from "@seisq/formats";
import { corpusPath, noCorpus, noPython, python, seisq, seisqJson } from "@seisq/test-support";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { at, BANDPASS, distance, N, noise, peakOf, Project, records, timed, Z } from "./kit.js";

const DAYS_AT_40_HZ = [
  "CICCA__BHN___2022002.ms",
  "CIHEC__BHN___2022002.ms",
  "2018.224.00.00.00.000.TA.C26K..BHZ.R.mseed",
];

describe.skipIf(noCorpus() || noPython())("on real days, as ObsPy reads the export", () => {
  /** Gives, for each source file, the largest difference from `expected(trace)` as a share of its peak. */
  async function differences(files: string[], job: object, expected: string, skipSeconds: number) {
    const paths = files.map((file) => corpusPath(`real/days/${file}`));
    const project = new Project({ source: { files: paths }, export: { format: "mseed", to: "copy" }, ...job });
    expect(await project.run()).toMatchObject({ failed: 0, ok: true });
    return python(
      `
      import numpy, obspy, scipy.signal
      ours = obspy.read(args["copy"] + "/*.mseed")
      found = []
      for trace in [trace for path in args["paths"] for trace in obspy.read(path).merge()]:
          [mine] = ours.select(id=trace.id).copy().merge()
          assert (mine.stats.starttime, mine.stats.npts) == (trace.stats.starttime, trace.stats.npts), trace.id
          trace.data = trace.data.astype("f8")
          wanted = ${expected}
          skip = int(args["skip"] * trace.stats.sampling_rate)
          inner = slice(skip, len(wanted) - skip)
          found.append(float(numpy.abs(mine.data[inner] - wanted[inner]).max() / numpy.abs(wanted[inner]).max()))
      print(json.dumps(found))`,
      { copy: project.path("copy"), paths, skip: skipSeconds, folder: corpusPath("real/days") },
    );
  }

  test("with no steps, every sample comes back exactly, at its own time", async () => {
    const files = [...DAYS_AT_40_HZ, "BKTHIS_LHZ00_2022002.ms", "CH.BALST..LH_two_channels", "CIFOX2_LHZ___2022002.ms"];
    expect(await differences(files, {}, "trace.data", 0)).toEqual(Array(7).fill(0));
  });

  test("a band-pass equals SciPy's sosfiltfilt within 1e-5 of the peak", async () => {
    const steps = [{ filter: { type: "bandpass", low: 1, high: 15, poles: 4 } }];
    const expected =
      'scipy.signal.sosfiltfilt(scipy.signal.butter(4, [1, 15], "bandpass", fs=40, output="sos"), trace.data)';
    const found = await differences(DAYS_AT_40_HZ, { steps }, expected, 60);
    expect(found).toHaveLength(3);
    expect(Math.max(...found)).toBeLessThan(1e-5);
  });

  test("removeResponse equals ObsPy's remove_response within 1e-3 of the peak", async () => {
    const metadata = ["CI.CCA.xml", "CI.HEC.xml", "TA.C26K.xml"].map((file) => corpusPath(`real/days/${file}`));
    const steps = [
      "detrend",
      { taper: { maxSeconds: 60 } },
      { removeResponse: { to: "velocity", preFilter: [0.005, 0.01, 8, 9] } },
    ];
    const inventory =
      'obspy.read_inventory(args["folder"] + "/%s.%s.xml" % (trace.stats.network, trace.stats.station))';
    const expected = `trace.detrend("linear").taper(0.05, max_length=60).remove_response(${inventory}, "VEL", None, [0.005, 0.01, 8, 9], taper=False).data`;
    const found = await differences(DAYS_AT_40_HZ, { steps, metadata }, expected, 4000);
    expect(found).toHaveLength(3);
    expect(Math.max(...found)).toBeLessThan(1e-3);
  });
});

test("each sample is in exactly one day's file, and a second run does no work", async () => {
  const channel = noise(Z, at(0, 80_000.25), 100_000);
  const project = new Project().write("in/long.mseed", records(channel));
  expect(await project.plan()).toMatchObject({ todo: 3, unchanged: 0 });
  expect(existsSync(project.path("out"))).toBe(false);
  expect(await project.run()).toMatchObject({ done: 3, unchanged: 0, absent: 0, failed: 0, ok: true });
  const days = await project.stored();
  expect(days.map(({ startUs }) => startUs)).toEqual([at(0, 80_000.25), at(1, 0.25), at(2, 0.25)]);
  expect(timed(days)).toEqual(timed([channel]));
  expect((await project.rows()).map(({ state, coverage }) => [state, Number(coverage.toFixed(3))])).toEqual([
    ["partial", 0.074],
    ["complete", 1],
    ["partial", 0.083],
  ]);

  const keys = await project.keys();
  expect(await project.run()).toMatchObject({ done: 0, unchanged: 3, files: { scanned: 0 } });
  expect(await project.keys()).toEqual(keys);
});

test("channels and days select, and what is asked for and not there is absent", async () => {
  const project = new Project({ channels: [Z, "XX.GONE..BHZ"], start: "2021-12-30T12:00", end: "2022-01-01T01:00" });
  project.days(noise(Z, at(-1), 2 * 86_400), noise(N, at(0), 100), noise(Z, at(2), 100));
  expect(await project.run()).toMatchObject({ done: 2, absent: 4, ok: true });
  expect((await project.rows()).filter(({ id }) => id === Z).map(({ day, state }) => `${day} ${state}`)).toEqual([
    "2021-12-30 complete",
    "2021-12-31 absent",
    "2022-01-01 partial",
  ]);
});

test("a staged run gives the same archive, and leaves nothing behind", async () => {
  const project = new Project({ steps: ["detrend", BANDPASS] }).days(noise(Z, at(0, 80_000), 20_000));
  project.write("out/handoff/0-dead/left", "by a run that was killed");
  expect(await project.run({ staged: true })).toMatchObject({ done: 2, ok: true });
  expect(await project.content()).toEqual(await project.rebuilt());
  expect(await project.archive.store.keys("handoff/")).toEqual([]);
});

test("an archive is a source, and follows its changes", async () => {
  const counts = new Project().days(noise(Z, at(0, 80_000), 20_000));
  await counts.run();
  const [filtered, direct] = [{ archive: counts.path("out") }, { files: counts.path("in") }].map(
    (source) => new Project({ source, steps: [BANDPASS] }),
  );
  await Promise.all([filtered.run(), direct.run()]);
  expect(timed(await filtered.stored())).toEqual(timed(await direct.stored()));
  counts.days(noise(Z, at(5), 100));
  await counts.run();
  expect(await filtered.run()).toMatchObject({ done: 1, unchanged: 2 });
});

test("a folder may mix formats, minute files, multi-channel files and what is no data", async () => {
  const [z, n] = [noise(Z, at(1, -180), 360, 20), noise(N, at(1, -180), 360, 20, 2)];
  const minute = (channel, index) => channel.cut({ startUs: at(1, 60 * index - 180), endUs: at(1, 60 * index - 120) });
  const project = new Project()
    .write("in/a.sac", encodeSac(minute(z, 0))[0].bytes)
    .write("in/b.gz", gzipSync(records([minute(z, 1), minute(n, 0), minute(n, 1)])))
    .write(
      "in/c",
      Buffer.concat(encodeSeis([minute(z, 2), minute(z, 3), n.cut({ startUs: at(1, -60), endUs: at(2) })])),
    )
    .write("in/deep/d", records([minute(z, 4), minute(z, 5)], { version: 3 }))
    .write("in/README.md", "# Field notes\n")
    .write("in/site.png", Buffer.from("89504e470d0a1a0a0000000d49484452", "hex"));
  expect(await project.run()).toMatchObject({ done: 4, ok: true, files: { listed: 6, passedOver: 2 } });
  expect(timed(await project.stored(Z))).toEqual(timed([z]));
  expect(timed(await project.stored(N))).toEqual(timed([n]));
});

test("ids are renamed by pattern", async () => {
  const project = new Project({ source: { files: "in", rename: { ".*..*": "ZZ.*.00.*" } }, channels: "ZZ.*" }).write(
    "in/a",
    records(noise(".OLD..BHZ", at(0), 10)),
  );
  await project.run();
  expect(await project.archive.ids()).toEqual(["ZZ.OLD.00.BHZ"]);
});

test("where samples differ, quality wins, then the later entry, and the account says so", async () => {
  const flat = (value) => new SeisChannel({ id: Z, fs: 1, startUs: at(0), x: Array(100).fill(value) });
  const project = new Project({ source: { files: ["a", "b"] } })
    .write("a", records(flat(1), { quality: "D" }))
    .write("b", records(flat(2), { quality: "D" }));
  const value = async () => (await project.run(), [...new Set((await project.joined()).x)]);
  expect(await value()).toEqual([2]);
  expect((await project.rows())[0]).toMatchObject({ overlaps: 1, reason: expect.stringContaining("100 samples") });
  project.job.source = { files: ["b", "a"] };
  expect(await value()).toEqual([1]);
  project.write("b", records(flat(2), { quality: "Q" }));
  expect(await value()).toEqual([2]);
});

test("a step that names channels leaves the others alone", async () => {
  const [z, n] = [Z, N].map((id) => noise(id, at(0), 5000));
  const project = new Project({ steps: [{ filter: { ...BANDPASS.filter, channels: ["*.*.*.BHN"] } }] }).days(z, n);
  await project.run();
  expect((await project.joined(Z)).x).toEqual(z.x);
  expect(distance((await project.joined(N)).x, n.x)).toBeGreaterThan(0.1 * peakOf(n.x));
});

describe("the command", () => {
  test("demo runs its jobs, and each command that it suggests works on the result", async () => {
    const { folder: cwd } = new Project();
    expect(await seisqJson(["demo"], { cwd })).toMatchObject({ done: 27, partial: 1, failed: 0 });
    const rows = await seisqJson(["report", "seisq-demo/archive"], { cwd });
    expect(rows.filter(({ gaps, overlaps }) => gaps + overlaps > 0).map(({ id, coverage }) => [id, coverage])).toEqual([
      ["XX.BRCH..BHZ", 0.9375],
      ["XX.CEDR..BHN", 1],
    ]);
    const listed = await seisqJson(
      ["ls", "seisq-demo/archive", "--channels", "XX.ALDR..BHZ", "--start", "2024-03-03"],
      { cwd },
    );
    expect(listed).toEqual([
      {
        id: "XX.ALDR..BHZ",
        start: "2024-03-03T00:00:00.000000Z",
        end: "2024-03-03T23:59:59.950000Z",
        key: expect.stringMatching(/^data\/[0-9a-f]{16}_XX.ALDR..BHZ\/2024\/.*_0001_[0-9a-f]{40}\.seis$/),
      },
    ]);
    expect(await seisqJson(["verify", "seisq-demo/archive"], { cwd })).toEqual({ files: 27, ok: true, damaged: [] });
    expect(await seisqJson(["run", "seisq-demo/events.yaml"], { cwd })).toMatchObject({
      done: 0,
      unchanged: 1,
    });
    expect(await seisqJson(["report", "seisq-demo/archive", "--table", "alerts"], { cwd })).toHaveLength(4);
    expect((await seisq(["report", "seisq-demo/archive", "--csv"], { cwd })).stdout.split("\n")[1]).toMatch(
      /^XX.ALDR..BHE,2024-03-01,complete,1,,,1728000,0,0,/,
    );
  });

  test("init writes a job that runs, and never writes over one", async () => {
    const project = new Project().write("data/a", records(noise(Z, at(0), 600, 40)));
    const options = { cwd: project.folder };
    await seisqJson(["init"], options);
    expect(await seisqJson(["run", "job.yaml"], options)).toMatchObject({ done: 1 });
    expect(await seisq(["init"], options)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("already there"),
    });
  });

  const SOURCE = "source:\n  files: in\n";
  test.each([
    [`${SOURCE}outptu: out\n`, 'line 3: outptu: unknown key; did you mean "output"?'],
    [
      `${SOURCE}output: out\nsteps:\n  - detrend\n  - fliter: { low: 1 }\n`,
      'line 6: steps.fliter: unknown step; did you mean "filter"?',
    ],
    [
      `${SOURCE}output: out\nsteps:\n  - filter: { freqmin: 1, high: 2 }\n`,
      'line 5: steps.filter.freqmin: unknown key; did you mean "low"?',
    ],
    [`${SOURCE}output: out\nstart: 2020-02-30\n`, "line 4: start:"],
    [`${SOURCE}output: out\nstart: 2021\nend: 2020\n`, "line 5: end: this must be later than start"],
    [`${SOURCE}output: out\nchannels: [*.BHZ]\n`, "line 4: a value that begins with * needs quotes"],
    [`${SOURCE}output: out\nmetadata: gone.xml\n`, "line 4: metadata:"],
    ["source:\n\tfiles: in\noutput: out\n", "line 2: indent with spaces"],
    ["source:\n  files: gone\noutput: out\n", "line 2: source.files:"],
    ["source:\n  fdsn: http://127.0.0.1:1\noutput: out\n", "channels: this key is missing"],
    [`${SOURCE}  raw: tree\noutput: out\n`, "line 3: source.raw: this goes with fdsn"],
    [SOURCE, "output: this key is missing"],
  ])("a mistake names its line, and nothing is written: %j", async (text, message) => {
    const project = new Project().write("job.yaml", text);
    expect(await seisq(["run", "job.yaml"], { cwd: project.folder })).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringContaining(message),
    });
    expect(readdirSync(project.folder).sort()).toEqual(["in", "job.yaml"]);
  });

  test("a job file may be saved with a byte-order mark, CRLF or in UTF-16, and 2021.364 is a date", async () => {
    const project = new Project().days(noise(Z, at(-1), 3 * 86_400, 0.01));
    const text = "\ufeff# job\r\n\r\nsource:\r\n  files: in\r\nstart: 2021.364\r\nend: 2021.365\r\noutput: out\r\n";
    for (const encoding of ["utf8", "utf16le"] as const) {
      expect(
        await seisqJson(["plan", project.write("job.yaml", Buffer.from(text, encoding)).path("job.yaml")]),
      ).toMatchObject({ todo: 1, reasons: [{ from: "2021-12-30" }] });
    }
  });

  test("a shard that cannot be stored fails alone, and the same command resumes", async () => {
    const project = new Project().days(noise(Z, at(0), 100), noise(N, at(0), 100));
    await project.run({}, { channels: Z });
    const blocked = (await project.keys())[0].split("/").slice(0, 3).join("/");
    project.remove("out");
    mkdirSync(project.path("out"));
    project.write(`out/${blocked}`, "a file where a folder belongs");
    expect(await seisqJson(["run", project.file()], { status: 1 })).toMatchObject({ done: 1, failed: 1 });
    expect(readFileSync(project.path(`out/${blocked}`), "utf8")).toContain("a file");
    project.remove(`out/${blocked}`);
    expect(await seisqJson(["run", project.file()])).toMatchObject({ done: 1, unchanged: 1, failed: 0 });
  });
});
