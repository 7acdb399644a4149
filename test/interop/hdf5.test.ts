// seisq writes the HDF5 of its ASDF files itself. Here the HDF5 library reads them, and changes them, through h5py.
import { SeisChannel } from "@seisq/core";
import { AsdfWriter, readAsdfWindow } from "@seisq/formats";
import { noiseCounts, noPython, python, tempFolder } from "@seisq/test-support";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { describe, expect, test } from "vitest";

const digestOf = (samples) => createHash("sha1").update(samples).digest("hex");
const channelOf = (id, x, more = {}) => new SeisChannel({ id, fs: 100, startUs: 0, x, ...more });

async function asdfOf(channels, options = {}, traceOptions = {}) {
  const path = join(tempFolder(), "a.h5");
  const writer = await AsdfWriter.create(path, options);
  for (const channel of channels) writer.add(channel, traceOptions);
  writer.close();
  return path;
}

/** Each trace is looked up by its name, which searches the group's tree, whereas a listing only walks it. */
const tracesIn = (path) =>
  python(
    `
    import h5py, hashlib
    with h5py.File(args, "r") as file:
        traces = [file["Waveforms"][station][name] for station in file["Waveforms"] for name in file["Waveforms"][station]]
        print(json.dumps([{"id": trace.name.split("/")[-1].split("__")[0], "digest": hashlib.sha1(trace[:]).hexdigest(),
                           "shuffle": trace.shuffle, "level": trace.compression_opts} for trace in traces]))`,
    path,
  );

describe.skipIf(noPython())("HDF5 as h5py sees it", () => {
  test.each([0, 1, 6])("samples of every length and type come back bit for bit at level %i", async (compression) => {
    // The longest has more chunks than one node of their tree holds.
    const lengths = [1, 2, 15, 17, 65_536, 65_537, 200_001, compression === 1 ? 64 * 65_536 + 5 : 99];
    const arrays = [
      ...lengths.map((length) => noiseCounts(length, length)),
      Float64Array.from(noiseCounts(70_000, 1), (count) => count / 3),
      Float32Array.of(NaN, Infinity, -0, 1e-45),
      new Float32Array(100_000),
    ];
    const channels = arrays.map((x, index) => channelOf(`XX.A.${10 + index}.HHZ`, x));
    const path = await asdfOf(channels, { compression });
    expect(await tracesIn(path)).toMatchObject(
      arrays.map((x, index) => ({ id: channels[index].id, digest: digestOf(x), level: compression || null })),
    );
    const { channels: read, findings } = await readAsdfWindow(path);
    expect(findings).toEqual([]);
    expect(read.map(({ segments }) => digestOf(segments[0].samples))).toEqual(arrays.map(digestOf));
  });

  test("counts are shuffled, and counts divided by a gain are not, since whole samples recur in them", async () => {
    const counts = noiseCounts(100_000, 1);
    const scaled = Float64Array.from(counts, (count) => count / 629_145_123.4);
    const seen = await tracesIn(await asdfOf([channelOf("XX.A..HHE", counts), channelOf("XX.A..HHN", scaled)]));
    expect(seen).toMatchObject([
      { shuffle: true, digest: digestOf(counts) },
      { shuffle: false, digest: digestOf(scaled) },
    ]);
  });

  test("groups of hundreds and of thousands of members are whole, and each member is found by name", async () => {
    const ids = [
      ...Array.from({ length: 300 }, (_, index) => `XX.S${index}..HHZ`),
      ...Array.from({ length: 8300 }, (_, index) => `YY.A.${index}.HHZ`),
    ];
    const samplesOf = (id) => Float32Array.of(ids.indexOf(id));
    const seen = await tracesIn(await asdfOf(ids.map((id) => channelOf(id, samplesOf(id)))));
    expect(Object.fromEntries(seen.map(({ id, digest }) => [id, digest]))).toEqual(
      Object.fromEntries(ids.map((id) => [id, digestOf(samplesOf(id))])),
    );
  });

  test("pyasdf reads texts beyond ASCII, in more than one collection of the heap", async () => {
    const units = Array.from({ length: 200 }, (_, index) => `µm/s ${index === 7 ? "x".repeat(5000) : index}`);
    const channels = units.map((own, index) => channelOf(`XX.A.${100 + index}.HHZ`, [1], { units: own }));
    const path = await asdfOf(channels, {}, { eventId: "smi:local/event/1" });
    const seen = await python(
      `
      import pyasdf
      with pyasdf.ASDFDataSet(args, mode="r") as data:
          traces = sorted(data.waveforms["XX.A"].raw_recording, key=lambda trace: trace.id)
          print(json.dumps([[trace.stats.asdf.labels[0], str(trace.stats.asdf.event_ids[0])] for trace in traces]))`,
      path,
    );
    expect(seen).toEqual(units.map((own) => [expect.stringContaining(own), "smi:local/event/1"]));
  });

  test("pyasdf opens a file without traces, and adds to it", async () => {
    const seen = await python(
      `
      import numpy, obspy, pyasdf
      with pyasdf.ASDFDataSet(args, mode="a") as data:
          data.add_waveforms(obspy.Trace(numpy.arange(3.0), {"network": "XX", "station": "A", "channel": "HHZ"}), "raw")
          data.add_auxiliary_data(numpy.arange(2.0), "Results", "first", {})
      with pyasdf.ASDFDataSet(args, mode="r") as data:
          print(json.dumps([data.waveforms["XX.A"].raw[0].data.tolist(), data.auxiliary_data.Results.first.data[:].tolist()]))`,
      await asdfOf([]),
    );
    expect(seen).toEqual([
      [0, 1, 2],
      [0, 1],
    ]);
  });

  test("h5py adds and deletes members, extends a trace and changes attributes, and all else stays", async () => {
    const long = noiseCounts(200_000, 1);
    const others = Array.from({ length: 400 }, (_, index) =>
      channelOf(`XX.A.${100 + index}.HHZ`, [index], { units: "m" }),
    );
    const seen = await python(
      `
      import h5py, hashlib, numpy
      with h5py.File(args, "r+") as file:
          station, (trace,) = file["Waveforms/XX.A"], file["Waveforms/XX.B"].values()
          for index, name in enumerate(list(station)):
              station[name].attrs["labels"] = f"changed {index}"
              station[name + "_more"] = [-index]
              if index % 3 == 0:
                  del station[name]
          trace.resize((5_000_000,))
          trace[200_000:] = 7
      with h5py.File(args, "r") as file:
          station, (trace,) = file["Waveforms/XX.A"], file["Waveforms/XX.B"].values()
          members = [[float(station[name][0]), station[name].attrs.get("labels")] for name in station]
          print(json.dumps([members, hashlib.sha1(trace[:200_000]).hexdigest(), numpy.unique(trace[200_000:]).tolist()]))`,
      await asdfOf([...others, channelOf("XX.B..HHZ", long)]),
    );
    const members = others.flatMap((_, index) => [
      ...(index % 3 === 0 ? [] : [[index, `changed ${index}`]]),
      [0 - index, null],
    ]);
    expect(seen).toEqual([members, digestOf(long), [7]]);
  });
});

test.each([-1, 10, 1.5])("a compression level of %d is refused", async (compression) => {
  await expect(asdfOf([], { compression })).rejects.toMatchObject({ code: "bad-argument" });
});
