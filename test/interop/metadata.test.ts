import {
  channelFieldsOf,
  epochOfChannel,
  evaluateResponse,
  fctoresp,
  groundMotionOf,
  inputUnitsOf,
  SeisChannel,
} from "@seisq/core";
import { encodeSacpz, encodeStationText, encodeStationXml, readContents } from "@seisq/formats";
import { corpusBytes, corpusJson, noCorpus, noPython, python } from "@seisq/test-support";
import { describe, expect, test } from "vitest";
import { channel, KINDS, response, station, volume } from "../../libs/formats/src/dataless/volume.fixture.js";
import { RESP, SACPZ } from "../../libs/formats/src/epochs/samples.fixture.js";

const epochsOf = async (saved) => (await readContents(Buffer.from(saved), { file: "f", want: "metadata" })).epochs;
const volumes = Object.values(KINDS).map((stages) => volume([[station("STA"), channel("BHZ"), ...response(stages)]]));
const frequenciesOf = ({ rateHz }) => [0.011, 0.07, 0.3].map((share) => share * (rateHz || 20));

/** Has ObsPy read each file of one channel, and gives evalresp's response. StationXML must fit its schema. */
const OBSPY = `
  import base64, io, obspy
  from obspy.io.stationxml.core import validate_stationxml
  out = []
  for case in args:
      data = base64.b64decode(case["file"])
      errors = [str(e) for e in validate_stationxml(io.BytesIO(data))[1]] if data[:1] == b"<" else []
      inventory = obspy.read_inventory(io.BytesIO(data), format="STATIONXML" if data[:1] == b"<" else "SEED")
      values = []
      try:
          if case["frequencies"]:
              values = inventory[0][0][0].response.get_evalresp_response_for_frequencies(case["frequencies"], output="DEF")
      except Exception as error:
          errors.append(repr(error))
      out.append({"errors": errors, "ids": inventory.get_contents()["channels"], "values": [[z.real, z.imag] for z in values]})
  print(json.dumps(out))`;

const isLinear = ({ response }) =>
  response?.stages.length &&
  !response.polynomial &&
  response.stages.every(({ filter }) => filter?.kind !== "polynomial");

async function expectObspyToAgree(cases) {
  const asked = cases.map(({ epoch, file = encodeStationXml([epoch]) }) => ({
    file: Buffer.from(file).toString("base64"),
    frequencies: isLinear(epoch) ? frequenciesOf(epoch) : [],
  }));
  const answers = await python(OBSPY, asked);
  expect(answers).toHaveLength(cases.length);
  cases.forEach(({ epoch, name }, index) => {
    const { errors, ids, values } = answers[index];
    expect.soft({ errors, ids }, name).toEqual({ errors: [], ids: [epoch.id] });
    if (!isLinear(epoch)) return;
    const { re, im } = evaluateResponse(epoch.response, asked[index].frequencies);
    const toSi = groundMotionOf(inputUnitsOf(epoch.response))?.toSi ?? 1; // ObsPy answers per metre.
    values.forEach(([theirRe, theirIm], at) => {
      const error = Math.hypot(re[at] - theirRe * toSi, im[at] - theirIm * toSi) / Math.hypot(re[at], im[at]);
      expect.soft(error, name).toBeLessThan(1e-4);
    });
  });
}

const throughChannel = (epoch, msr) =>
  epochOfChannel(
    new SeisChannel({ id: epoch.id, fs: epoch.rateHz ?? 20, x: [1, 2], ...channelFieldsOf(epoch, { msr }) }),
  );

describe.skipIf(noPython())("ObsPy", () => {
  test("agrees on every kind of stage, in SEED and in the StationXML written from each source", async () => {
    const kinds = await Promise.all(volumes.map(async (file) => (await epochsOf(file))[0]));
    const texts = (await Promise.all([RESP, SACPZ, "ZEROS 2\nPOLES 1\n-2 0\nCONSTANT -5\n"].map(epochsOf))).flat();
    const names = [...Object.keys(KINDS), "RESP", "SACPZ", "bare SACPZ"];
    const made = [{ resp: fctoresp(1), units: "m/s", gain: 3e8 }, { units: "Pa", gain: 7 }, {}];
    await expectObspyToAgree([
      ...kinds.map((epoch, index) => ({ epoch, file: volumes[index], name: `SEED ${names[index]}` })),
      ...[...kinds, ...texts].flatMap((epoch, index) => [
        { epoch, name: names[index] },
        ...[false, true].map((msr) => ({
          epoch: throughChannel(epoch, msr),
          name: `${names[index]} channel, msr ${msr}`,
        })),
      ]),
      ...made.map((fields, index) => ({
        epoch: epochOfChannel(new SeisChannel({ id: "XX.A..BHZ", name: "<&>", fs: 20, x: [1], ...fields })),
        name: `made ${index}`,
      })),
    ]);
  });

  test.skipIf(noCorpus())("validates and agrees with the StationXML written from the corpus", async () => {
    const cases = [];
    for (const { file, format } of corpusJson("metadata/manifest.json")) {
      const epochs = format === "quakeml" ? [] : await epochsOf(corpusBytes(file));
      for (const epoch of new Set([epochs[0], epochs.at(-1)])) if (epoch) cases.push({ epoch, name: file });
    }
    await expectObspyToAgree(cases);
  });

  test("reads the SACPZ and the station text that are written, and writes the same SACPZ", async () => {
    const epochs = await epochsOf(volumes[0]);
    const [ours, theirs, row] = await python(
      `
      import io, obspy
      from obspy.io.sac import attach_paz
      def paz(text):
          trace = obspy.Trace()
          attach_paz(trace, io.StringIO(text))
          found = trace.stats.paz
          return [found.gain, [[z.real, z.imag] for z in found.poles + found.zeros]]
      written = io.StringIO()
      obspy.read_inventory(io.BytesIO(args["xml"].encode())).write(written, format="SACPZ")
      channel = obspy.read_inventory(io.StringIO(args["text"]), format="STATIONTXT")[0][0][0]
      row = [channel.code, channel.dip, channel.response.instrument_sensitivity.value, str(channel.start_date)]
      print(json.dumps([paz(args["sacpz"]), paz(written.getvalue()), row]))`,
      { xml: encodeStationXml(epochs), sacpz: encodeSacpz(epochs), text: encodeStationText(epochs) },
    );
    expect(ours).toEqual(theirs);
    expect(row).toEqual(["BHZ", -90, 6e8, "2020-01-01T00:00:00.000000Z"]);
  });
});

test("every kind of stage comes back from StationXML as it was, and equal responses as one object", async () => {
  for (const file of volumes) {
    const [epoch] = await epochsOf(file);
    const [first, second] = await epochsOf(encodeStationXml([epoch, { ...epoch, id: "XX.STB.00.BHZ" }]));
    expect(first).toEqual(epoch);
    expect(second.response).toBe(first.response);
  }
});
