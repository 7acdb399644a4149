import { SeisChannel } from "@seisq/core";
import { AsdfWriter, readAsdfWindow } from "@seisq/formats";
import { noPython, python, tempFolder } from "@seisq/test-support";
import { join } from "node:path";
import { describe, expect, test } from "vitest";

describe.skipIf(noPython())("ASDF", () => {
  test.each([
    ["...BHZ", ".NONE..BHZ"],
    ["XX.A_..BHZ", "XX.A-..BHZ"],
  ])("the id %s is written as %s, with its metadata", async (id, fitted) => {
    const path = join(tempFolder(), "a.h5");
    const messages = [];
    const writer = await AsdfWriter.create(path, { report: ({ message }) => messages.push(message) });
    writer.add(new SeisChannel({ id, fs: 20, startUs: 0, x: new Float32Array([1, 2, 3]) }));
    writer.addEpochs([{ id, latitude: 1, longitude: 2, elevationM: 3, depthM: 0 }]);
    writer.close();
    expect(messages).toEqual([`${id}: ASDF cannot hold this id, so it is ${fitted}`]);
    const seen = await python(
      `
      import pyasdf
      with pyasdf.ASDFDataSet(args, mode="r") as data:
          print(json.dumps([[trace.id, trace.data.tolist(), station.StationXML.get_contents()["channels"]]
                            for station in data.waveforms for trace in station.raw_recording]))`,
      path,
    );
    expect(seen).toEqual([[fitted, [1, 2, 3], [fitted]]]);
  });

  test("a trace whose compression needs a plugin is left out by that name, and the others are read", async () => {
    const path = join(tempFolder(), "a.h5");
    await python(
      `
      import h5py, numpy
      with h5py.File(args, "w") as file:
          for code, compression in [("N", "lzf"), ("Z", "gzip")]:
              name = f"Waveforms/XX.A/XX.A..BH{code}__1970-01-01T00:00:00__1970-01-01T00:00:09__raw"
              trace = file.create_dataset(name, data=numpy.ones(200, "i4"), compression=compression)
              trace.attrs.update(starttime=0, sampling_rate=20.0)`,
      path,
    );
    const { channels, findings } = await readAsdfWindow(path);
    expect(channels.map(({ id, sampleCount }) => [id, sampleCount])).toEqual([["XX.A..BHZ", 200]]);
    expect(findings.map(({ message }) => message)).toEqual([expect.stringMatching(/BHN.* is compressed with lzf/)]);
  });
});
