import { convertFiles } from "@seisq/archive";
import { encodeMseed, encodeSac, encodeStationXml, readContents } from "@seisq/formats";
import { corpusPath, noCorpus, noPython, python, seisq, seisqJson, tempFolder } from "@seisq/test-support";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { channelOf, filesIn, piece, PYTHON_READERS, sensorEpoch, timedSamples } from "./fixtures.js";

const Z = "XX.ONE..BHZ";
const records = (...pieces) => Buffer.from(encodeMseed(pieces.map(channelOf), { recordLength: 512 }));

function folderOf(files: Record<string, string | Uint8Array>): string {
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

const read = (file: string) => readContents(readFileSync(file), { file });

test("field cards are gathered into SDS with their records unchanged, each once", async () => {
  const [a, b, c] = [records(piece(Z, 10, 2000)), records(piece(Z, 110, 2000)), records(piece(Z, 300, 50))];
  const cwd = folderOf({ "1.ms": Buffer.concat([b, a]), "2.ms.gz": gzipSync(Buffer.concat([c, b])), README: "Cards" });
  const out = tempFolder();
  await convertFiles([join(cwd, "1.ms")], { format: "sds", to: out });
  expect(await convertFiles([cwd], { format: "sds", to: out })).toMatchObject({ read: 2, passedOver: 1, failed: 0 });
  expect(readFileSync(join(out, "2022/XX/ONE/BHZ.D", `${Z}.D.2022.001`))).toEqual(Buffer.concat([a, b, c]));
  expect(await seisqJson(["convert", "*.ms*", "--format", "sds", "--out", out], { cwd })).toMatchObject({
    read: 2,
    files: [],
  });
});

test("ids are renamed and supplied, and days are divided at midnight", async () => {
  const source = piece(".ONE..EHZ", -5, 200);
  const cwd = folderOf({ "a.sac": encodeSac(channelOf(source))[0].bytes, "b.ms": records(piece(".TWO..EHN", 5, 9)) });
  const out = tempFolder();
  await seisqJson(["convert", ".", "--format", "sds", "--out", out, "--rename", "*.*.*.EH?=UW.*.01.HH?"], { cwd });
  expect(filesIn(out)).toEqual([
    "2021/UW/ONE/HHZ.D/UW.ONE.01.HHZ.D.2021.365",
    "2022/UW/ONE/HHZ.D/UW.ONE.01.HHZ.D.2022.001",
    "2022/UW/TWO/HHN.D/UW.TWO.01.HHN.D.2022.001",
  ]);
  const days = await Promise.all(filesIn(out).map((name) => read(join(out, name))));
  expect(timedSamples(days.slice(0, 2).flatMap(({ channels }) => channels))).toEqual(
    timedSamples([channelOf({ ...source, id: "UW.ONE.01.HHZ" })]),
  );
  expect(days[2].channels[0].id).toBe("UW.TWO.01.HHN");
});

test("an input is never written over, even through a link", async () => {
  const bytes = records(piece(Z, 0, 50));
  const name = `${Z}.2022.001.mseed`;
  const cwd = folderOf({ [name]: bytes });
  const link = join(tempFolder(), "link");
  symlinkSync(cwd, link);
  for (const [out, status] of [
    [name, 2],
    [link, 1],
  ] as const) {
    const ended = await seisq(["convert", name, "--format", "mseed", "--out", out], { cwd });
    expect(ended).toMatchObject({ status, stderr: expect.stringContaining("is an input") });
  }
  expect(readFileSync(join(cwd, name))).toEqual(bytes);
});

test("jitter is kept in miniSEED, and closed with a warning in SAC", async () => {
  const pieces = [piece(Z, 0, 100), piece(Z, 5.0003, 100)];
  const cwd = folderOf({ "1.ms": records(pieces[1]), "2.ms": records(pieces[0]) });
  const messages: string[] = [];
  const report = ({ message }) => messages.push(message);
  const converted = async (format: string) => (await convertFiles([cwd], { format, to: tempFolder(), report })).files;
  const [mseed] = await converted("mseed");
  expect(timedSamples((await read(mseed)).channels)).toEqual(timedSamples(pieces.map(channelOf)));
  expect(messages).toEqual([]);
  expect(await converted("sac")).toHaveLength(1);
  const { files } = await convertFiles([cwd], { format: "sac", to: join(tempFolder(), "z.sac"), report });
  expect((await read(files[0])).channels[0].sampleCount).toBe(200);
  expect(messages).toEqual([1, 2].map(() => expect.stringContaining("moved by up to 300 µs")));
});

test("a bad input fails alone, and bad arguments write nothing", async () => {
  const cwd = folderOf({ "good.ms": records(piece(Z, 0, 50)), "bad.ms": "not seismic" });
  const args = ["convert", "bad.ms", "gone.ms", "good.ms", "--out", "out.seis", "--format"];
  for (const more of [["wav"], ["seis", "--option", "zone=9"], ["seis", "--rename", "UW"]])
    expect((await seisq([...args, ...more], { cwd })).status).toBe(2);
  expect(filesIn(cwd)).toHaveLength(2);
  expect(await seisqJson([...args, "seis"], { cwd, status: 1 })).toMatchObject({ read: 1, failed: 2 });
  expect((await read(join(cwd, "out.seis"))).channels[0].sampleCount).toBe(50);
});

test("response evaluates the epoch that is meant, and lists them if that is not clear", async () => {
  const epochs = [
    { ...sensorEpoch(Z, 1e9), startUs: 0, endUs: 1e15 },
    { ...sensorEpoch(Z, 2e9), startUs: 1e15 },
  ];
  const cwd = folderOf({ "s.xml": encodeStationXml(epochs) });
  const args = ["response", "s.xml", "--channel", Z, "--freqs", `${(0.037 * Math.SQRT2) / (2 * Math.PI)},1`];
  // At its corner a pair of Butterworth poles gives 1/√2, and a quarter of a turn.
  const [corner, flat] = await seisqJson([...args, "--time", "2020-01-01"], { cwd });
  expect(corner[1] / 2e9).toBeCloseTo(Math.SQRT1_2, 6);
  expect(corner[2]).toBeCloseTo(Math.PI / 2, 6);
  expect([flat[0], Math.round(flat[1] / 1e6)]).toEqual([1, 2000]);
  const { status, stderr } = await seisq(args, { cwd });
  expect(status).toBe(2);
  expect(stderr).toMatch(/--time:\n {2}XX.ONE..BHZ from 1970.*\n {2}XX.ONE..BHZ from 2001-09-09/);
});

describe.skipIf(noCorpus() || noPython())("as ObsPy and pyasdf read it", () => {
  test("converted waveforms, metadata and events equal their sources", async () => {
    const cwd = tempFolder();
    const sources = {
      waveforms: corpusPath("real/days/IUANMO.seed"),
      stations: corpusPath("real/days/IU.ANMO.xml"),
      dataless: corpusPath("metadata/dataless/AI.ESPZ._.BH_.dataless"),
      events: corpusPath("metadata/quakeml/iris_events.xml"),
    };
    const convert = (format: string, out: string, ...inputs: string[]) =>
      seisqJson(["convert", ...inputs, "--format", format, "--out", out], { cwd });
    await convert("asdf", "all.h5", sources.waveforms, sources.stations, sources.events);
    for (const format of ["sac", "mseed", "sds"]) await convert(format, format, sources.waveforms);
    await convert("stationxml", "espz.xml", sources.dataless);
    await convert("sacpz", "pz", sources.dataless);
    await convert("quakeml", "events.xml", sources.events, sources.events);

    const found = await python(
      `${PYTHON_READERS}
import numpy
from obspy.io.sac.sacpz import attach_paz
os.chdir(args["cwd"])
[source] = obspy.read(args["waveforms"])
def same(out):
    [trace] = load(out)[0].merge(-1)
    return trace.id == source.id and trace.stats.starttime == source.stats.starttime and numpy.array_equal(trace.data, source.data)
def response(inventory, id, time, output="VEL"):
    return inventory.get_response(id, obspy.UTCDateTime(time)).get_evalresp_response_for_frequencies([0.02, 0.1], output)
def close(a, b, rtol=1e-6): return bool(numpy.allclose(a, b, rtol=rtol, atol=0))
espz = obspy.read_inventory(args["dataless"])
attach_paz(source, "pz/AI.ESPZ..BHZ.sacpz")
paz = source.stats.paz
stated = espz.get_response("AI.ESPZ..BHZ", obspy.UTCDateTime(2010, 1, 1)).get_paz()
def events(catalog): return [[str(event.origins[0].time), event.origins[0].latitude, event.magnitudes[0].mag] for event in catalog]
print(json.dumps({
    **{out: same(out) for out in ["all.h5", "sac", "mseed", "sds"]},
    "asdf response": close(*[response(each, source.id, source.stats.starttime) for each in (load("all.h5")[1], obspy.read_inventory(args["stations"]))]),
    "stationxml": close(*[response(each, "AI.ESPZ..BHZ", "2010-01-01") for each in (obspy.read_inventory("espz.xml"), espz)]),
    "sacpz": close(paz.poles, stated.poles) and len(paz.zeros) == len(stated.zeros) + 1,
    "quakeml": events(obspy.read_events("events.xml")) == events(obspy.read_events(args["events"])),
    "asdf events": events(pyasdf.ASDFDataSet("all.h5", mode="r").events) == events(obspy.read_events(args["events"]))}))`,
      { cwd, ...sources },
    );
    expect(Object.entries(found).filter(([, agrees]) => !agrees)).toEqual([]);
    expect(Object.keys(found)).toHaveLength(9);
  });
});
