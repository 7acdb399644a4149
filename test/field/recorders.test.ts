// The files of field recorders, packed files, and formats that are not read.
import { readContents } from "@seisq/formats";
import * as files from "@seisq/test-support";
import { existsSync, readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { filesIn, Project, saying } from "./kit.js";

const { LEGACY_START_US, noPython, python, tarFile, zipFile } = files;
const VALUES = Array.from(files.noiseCounts(400, 1, 20));

async function read(content: Uint8Array | string) {
  const { channels, findings } = await readContents(Buffer.from(content), { file: "f" });
  return { channels, damage: findings.filter(({ kind }) => kind === "damaged").map(({ message }) => message) };
}

const RECORDINGS = [
  ...["16", "32", "C0", "C2"].map((encoding) => [
    `Reftek ${encoding}`,
    "REFTEK130",
    ".STA.01.HH1",
    100,
    files.rt130File([VALUES], { encoding }),
  ]),
  ...[8, 16, 32].map((bits) => [`GCF of ${bits} bits`, "GCF", ".STA1.2.HHZ", 100, files.gcfFile(VALUES, { bits })]),
  ["RG16", "RG16", "1.7.1.DP2", 500, files.rg16File(VALUES)],
  ["K-NET", "KNET", "BO.AKT013..UD", 100, files.knetFile(VALUES)],
];

test.each(RECORDINGS)("%s is a job's source", async (_, _format, id, fs, content) => {
  const project = new Project().write("in/recording", content);
  expect(await project.run()).toMatchObject({ ok: true, done: 1 });
  const stored = await project.joined(id);
  expect([stored.startUs, stored.fs, [...stored.x]]).toEqual([LEGACY_START_US, fs, VALUES]);
});

test.skipIf(noPython())("ObsPy reads the same from the files that these tests make", async () => {
  const project = new Project();
  const inputs = RECORDINGS.map(([name, format, , , content]) => [project.write(name, content).path(name), format]);
  const found = await python(
    `
    import obspy
    traces = [obspy.read(path, format).merge()[0] for path, format in args]
    print(json.dumps([[round(t.stats.starttime.ns / 1000), t.stats.sampling_rate, t.data.tolist()] for t in traces]))`,
    inputs,
  );
  expect(found).toEqual(RECORDINGS.map(([, , , fs]) => [LEGACY_START_US, fs, VALUES]));
});

test("K-NET gives position and gain, and a borehole of KiK-net no azimuth", async () => {
  const [east, borehole] = await Promise.all(
    ["E-W", "2"].map(async (direction) => (await read(files.knetFile(VALUES, { direction }))).channels[0]),
  );
  const place = { lat: 39.6069, lon: 140.3213, el: 34, inc: 90 };
  expect(east).toMatchObject({ id: "BO.AKT013..EW", gain: 8388608 / 20, units: "m/s2", loc: { ...place, az: 90 } });
  expect(borehole).toMatchObject({ id: "BO.AKT013..EW1", loc: { ...place, az: NaN } });
});

test.each([
  ["Reftek", files.rt130File([VALUES]), 2 * 1024 + 100],
  ["GCF", files.gcfFile(VALUES), 1024 + 100],
])("a damaged block of %s is a gap that is reported", async (_, bytes, offset) => {
  bytes[offset + 3] ^= 1;
  const { channels, damage } = await read(bytes);
  expect(channels[0].segments.map(({ samples }) => [...samples])).toEqual([VALUES.slice(0, 100), VALUES.slice(200)]);
  expect(damage).toEqual([expect.stringContaining(`f, byte ${offset - 100}`)]);
});

describe.skipIf(noPython())("convert gathers a card into SDS", () => {
  const halves = (make, seconds: number) => [
    make(VALUES.slice(200), { startUs: LEGACY_START_US + seconds * 1e6 }),
    make(VALUES.slice(0, 200)),
  ];
  test.each([
    ["Reftek", halves((values, more) => files.rt130File([values], more), 2), "*.STA.*.HH1=XX.STA..HHZ"],
    ["GCF", halves(files.gcfFile, 2), "*.STA1.*.*=XX.STA..HHZ"],
    ["RG16", halves(files.rg16File, 0.4), "1.7.*.DP2=XX.STA..HHZ"],
    ["K-NET", [files.knetFile(VALUES)], "*.AKT013.*.UD=XX.STA..HHZ"],
  ])("of %s", async (_, contents, rename) => {
    const project = new Project().write("in/notes.txt", "Changed the battery.");
    contents.forEach((content, index) => project.write(`in/2020032/${index}`, content));
    const convert = () => project.command("convert", "in", "--format", "sds", "--out", "sds", "--rename", rename);
    expect(await convert()).toMatchObject({ status: 0, read: contents.length, failed: 0 });
    expect(await convert()).toMatchObject({ status: 0, files: [] });
    const day = "2020/XX/STA/HHZ.D/XX.STA..HHZ.D.2020.032";
    expect(filesIn(project.path("sds"))).toEqual([day]);
    const script =
      "import obspy\nprint(json.dumps([[t.stats.starttime.timestamp, t.data.tolist()] for t in obspy.read(args)]))";
    expect(await python(script, project.path("sds", day))).toEqual([[LEGACY_START_US / 1e6, VALUES]]);
  });
});

describe("packed files", () => {
  const sac = files.sacFile(VALUES);
  const members = { "README.txt": "A card", "day/1.sac": sac, "day/2.gcf.gz": gzipSync(files.gcfFile(VALUES)) };

  test.each(
    Object.entries({
      zip: zipFile(members),
      tar: tarFile(members),
      "tar.gz": gzipSync(tarFile(members)),
      "a zip in a tar": tarFile({ "inner.zip": zipFile(members) }),
    }),
  )("%s is a job's source", async (_, bytes) => {
    const project = new Project().write("in/card", bytes);
    expect(await project.run()).toMatchObject({ ok: true, done: 2, warnings: [] });
    for (const id of ["XX.STA..HHZ", ".STA1.2.HHZ"]) expect([...(await project.joined(id)).x]).toEqual(VALUES);
  });

  test("bzip2 is a job's source", async () => {
    const project = new Project().write("in/a.bz2", files.BZIP2_FILE);
    await project.run();
    expect([...(await project.joined("XX.STA..HHZ")).x]).toEqual([1, 2, 3]);
  });

  test.skipIf(noPython())("those that Python writes are read", async () => {
    const project = new Project().write("a.sac", sac);
    await python(
      `
      import os, tarfile, zipfile
      os.chdir(args)
      for index, format in enumerate([tarfile.GNU_FORMAT, tarfile.PAX_FORMAT]):
          with tarfile.open(f"in/{index}", "w:bz2", format=format) as tar: tar.add("a.sac", "long/" * 40 + "a.sac")
      with zipfile.ZipFile("in/2", "w") as zip, zip.open("a.sac", "w", force_zip64=True) as member:
          member.write(open("a.sac", "rb").read())`,
      project.folder,
    );
    for (const name of "012")
      expect(await project.command("inspect", `in/${name}`)).toMatchObject({ channels: [{ n: 400 }] });
  });

  test.each([zipFile, tarFile])("no member is written under its own name (%#)", async (pack) => {
    const project = new Project();
    project.write("in/card", pack({ "../escaped.sac": sac, [project.path("absolute.sac")]: sac }));
    expect(await project.command("convert", "in", "--format", "sds", "--out", "sds")).toMatchObject({ status: 0 });
    expect(readdirSync(project.folder).sort()).toEqual(["in", "sds"]);
    expect([filesIn(project.path("sds")).length, existsSync(project.path("../escaped.sac"))]).toEqual([1, false]);
  });

  test("a damaged member is named, and the others are read", async () => {
    const zip = zipFile({ "bad.sac": sac, "good.sac": sac });
    zip[100] ^= 255;
    const cut = tarFile({ "good.sac": sac, "bad.sac": sac }).subarray(0, 4200);
    expect(await read(zip)).toMatchObject({ channels: [{ src: "f/good.sac" }], damage: saying("f/bad.sac") });
    expect(await read(cut)).toMatchObject({ channels: [{ src: "f/good.sac" }], damage: saying("ends early") });
  });

  test("what they expand to is limited, and one such file does not fail the others", async () => {
    const huge = zipFile({ "a.sac": sac }, { statedSize: 2 ** 31 });
    const deep = [1, 2, 3, 4, 5].reduce((bytes) => zipFile({ inner: bytes }), sac);
    const many = tarFile(Object.fromEntries(Array.from({ length: 100_001 }, (_, index) => [index, ""])));
    for (const [bytes, text] of [
      [huge, "1073741824 bytes"],
      [deep, "4 layers"],
      [many, "100,000 files"],
    ])
      await expect(read(bytes)).rejects.toMatchObject({ code: "limit", message: expect.stringContaining(text) });
    const project = new Project().write("in/huge.zip", huge).write("in/a.sac", sac);
    expect(await project.run()).toMatchObject({ done: 1, errors: saying(/huge\.zip.*limit/) });
  });
});

test.each([
  ["SEG-2", "\x55\x3a\x01\0"],
  ["GSE2", "WID2 2009/05/18 06:47:20.255 RNHA  EHN      CM6      750  200.000000\nDAT2\n"],
  ["TDMS", "TDSm\x0e\0\0\0"],
])("a file of %s is named in a warning, also within a zip file", async (format, start) => {
  const bytes = Buffer.from(start.padEnd(4096, "\0"), "latin1");
  const project = new Project().write("in/a.sac", files.sacFile(VALUES)).write("in/shot.dat", bytes);
  project.write("in/card.zip", zipFile({ "member.dat": bytes }));
  const named = (file: string) => saying(`${file}: it is in the ${format} format`);
  const { warnings, ok } = await project.run();
  expect([ok, warnings, warnings]).toEqual([true, named("shot.dat"), named("card.zip/member.dat")]);
  for (const command of [["inspect"], ["convert", "--format", "sds", "--out", "sds"]])
    expect((await files.seisq([...command, "in"], { cwd: project.folder })).stderr.split("\n")).toEqual(
      named("shot.dat"),
    );
});
