// A small valid file of every format, for the fuzzing to start from.
import { encodeEventText, encodeGeoCsv, encodeMseed, encodeQuakeMl, encodeSeis } from "@seisq/formats";
import { randSeisData, randSeisEvent, SeisChannel, writeData } from "@seisq/seisq";
import * as files from "@seisq/test-support";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  channel as seedChannel,
  response,
  SEISMOMETER,
  station,
  volume,
} from "../../libs/formats/src/dataless/volume.fixture.js";
import { RESP, SACPZ, STATION_TEXT, STATION_XML } from "../../libs/formats/src/epochs/samples.fixture.js";

export const VALUES = Array.from(files.noiseCounts(100, 1, 20));
const channel = new SeisChannel({ id: "XX.STA..HHZ", fs: 100, startUs: files.LEGACY_START_US, x: VALUES });
const { hdr, source } = randSeisEvent({ seed: 1, n: 1 });
const event = { publicId: "smi:local/1", hdr, source, picks: [{ id: channel.id, phase: "P", timeUs: hdr.ot + 5e6 }] };
const { suds } = files;

export async function samples(): Promise<Record<string, Uint8Array>> {
  const [asdf] = await writeData("asdf", join(files.tempFolder(), "a.h5"), channel);
  const all = {
    mseed: encodeMseed([channel, channel], { recordLength: 256 }),
    mseed3: encodeMseed([channel, channel], { version: 3 }),
    seisio: Buffer.concat(
      encodeSeis([randSeisData({ seed: 2, n: 2 }), randSeisEvent({ seed: 3, n: 1 })], { compress: true }),
    ),
    asdf: readFileSync(asdf),
    sac: files.sacFile(VALUES),
    segy: files.segyFile([{ values: VALUES }, { values: VALUES }]),
    passcal: files.passcalFile(VALUES),
    ah1: files.ah1Record(VALUES),
    ah2: files.ah2Record(VALUES),
    uw: files.uwFile([
      { values: VALUES, type: "S" },
      { values: VALUES, type: "F" },
    ]),
    bottle: files.bottleFile(VALUES),
    suds: Buffer.concat([
      suds.channel("STA"),
      suds.trace("STA", "l", "i32", VALUES),
      suds.origin(1, "p"),
      suds.pick("STA", 50, 1),
      suds.multiplexed(0, 1, 0, VALUES),
    ]),
    win: Buffer.concat(
      [5, 6].map((second) => files.winSecond(second, [files.winBlock(1, 1, VALUES), files.winBlock(2, 2, VALUES)])),
    ),
    win32: files.win32File([5, 6].map((second) => [second, [files.winBlock(1, 1, VALUES)]])),
    rt130: files.rt130File([VALUES, VALUES]),
    gcf: files.gcfFile([...VALUES, ...VALUES]),
    rg16: files.rg16File(VALUES),
    knet: files.knetFile(VALUES),
    geocsv: encodeGeoCsv([channel]),
    "geocsv.slist": encodeGeoCsv([channel], { layout: "slist" }),
    slist: `${files.slistHeader(VALUES.length)}${VALUES.join("\t")}\n`,
    lennartz: `${files.LENNARTZ_HEADER}${VALUES.join("\n")}\n`,
    stationxml: STATION_XML,
    "station-text": STATION_TEXT,
    scml: files.SCML,
    resp: RESP,
    sacpz: SACPZ,
    dataless: volume([[station("STA"), seedChannel("BHZ"), ...response([SEISMOMETER])]]),
    quakeml: encodeQuakeMl([event]),
    "event-text": encodeEventText([event]),
    "event-csv": "id,time,lat,lon,depth,mag\na,2020-01-01T00:00:00,1,2,3,4\nb,2020-01-02 10:00,5,6,7,\n",
    "scml-events": files.SCML_EVENTS,
    nordic: files.NORDIC.old + files.NORDIC.new,
    ndk: files.NDK,
    uwpf: "A 8712312359 61.50 12S3000  45E1500 10.00* 2.5  4/006 180 12 0.10  0.5BB P3\n.SEP.EHZ (P P U 63.1 0 0.03 0.1)\n",
  };
  return Object.fromEntries(Object.entries(all).map(([name, content]) => [name, Buffer.from(content)]));
}

const members = { "a.sac": files.sacFile(VALUES), "b/c.gcf": files.gcfFile(VALUES) };

/** A small valid file of each kind of packing. */
export const PACKED_SAMPLES = { zip: files.zipFile(members), tar: files.tarFile(members), bzip2: files.BZIP2_FILE };
