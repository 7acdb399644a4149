// A SeisBench dataset that workers write to S3.
import { formatTime } from "@seisq/core";
import { openStore } from "@seisq/store";
import { noPython, noRedis, noS3, python, seisqJson, startS3 } from "@seisq/test-support";
import { expect, onTestFinished, test, vi } from "vitest";
import { at, noise, Project, sensorEpoch, Z } from "../jobs/kit.js";
import { startCluster, summaryOf } from "./kit.js";

const OTHER = "XX.TWO..BNZ";
const READ_DATASETS = `
  import csv, glob, h5py, hashlib
  def read(folder):
      rows, names, formats = [], set(), []
      for path in sorted(glob.glob(folder + "/metadata*.csv")):
          file = h5py.File(path.replace("metadata", "waveforms").replace(".csv", ".hdf5"))
          format = {key: str(value[()]) for key, value in file["data_format"].items()}
          formats += [] if format in formats else [format]
          for row in csv.DictReader(open(path)):
              name = row.pop("trace_name")
              names.add(name)
              block, index = name.split(",")[0].split("$")
              rows.append([list(row.items()), hashlib.sha1(file["data"][block][int(index)].tobytes()).hexdigest()])
      return dict(rows=rows, names=len(names), formats=formats)
  print(json.dumps([read(folder) for folder in args]))`;

/** Only the last event has an accelerometer and a Pn pick, so the first chunks must learn of them from elsewhere. */
function elevenEvents() {
  const rows = Array.from({ length: 11 }, (_, index) => {
    const timeUs = at(1, 100 * index);
    return `e${index},${formatTime(timeUs)},45.5,-121.25,10,ONE,${index === 10 ? "Pn" : "P"},${formatTime(timeUs + 21e6)}\n`;
  });
  const accelerometer = sensorEpoch(OTHER, 1);
  const response = { ...accelerometer.response, inputUnits: "m/s**2", stages: [] };
  return new Project({
    events: { catalog: "quakes.csv", window: { after: 60 } },
    export: { format: "seisbench", to: "s3://seisq/set" },
  })
    .write("quakes.csv", `event_id,origin_time,lat,lon,depth,station,phase,pick_time\n${rows.join("")}`)
    .metadata(sensorEpoch(Z, 1), { ...accelerometer, response })
    .days(noise(Z, at(1), 2000, 20), noise(OTHER, at(1, 990), 200, 20));
}

test.skipIf(noRedis() || noS3() || noPython())(
  "its chunks equal a dataset in a folder, and stay if an event cannot be read",
  async () => {
    const s3 = await startS3();
    onTestFinished(() => s3.stop());
    for (const [name, value] of Object.entries(s3.env)) vi.stubEnv(name, value);
    const cluster = await startCluster({ ...s3.env, SEISQ_S3_CHUNK_BYTES: "50000" });
    await Promise.all([cluster.worker(), cluster.worker()]);
    const project = elevenEvents();
    expect(await summaryOf(cluster.run(project.file()))).toMatchObject({
      status: 0,
      exported: { written: 11 },
    });
    expect(await summaryOf(cluster.run(project.file()))).toMatchObject({ status: 0, exported: { unchanged: 11 } });

    const store = openStore("s3://seisq/set");
    for (const key of await store.keys("")) project.write(`fetched/${key}`, (await store.get(key)).bytes);
    expect(Buffer.from((await store.get("chunks")).bytes).toString()).toBe("_0000\n_0001\n_0002\n");
    await seisqJson(["export", project.path("out"), "--format", "seisbench", "--out", project.path("local")]);
    const [chunked, local] = await python(READ_DATASETS, [project.path("fetched"), project.path("local")]);
    expect(chunked).toEqual(local);
    expect(chunked).toMatchObject({ names: 12, formats: [{ measurement: "b'acceleration/velocity'" }] });

    const exportAgain = (status: number, ...flags: string[]) =>
      seisqJson(
        ["export", project.path("out"), "--format", "seisbench", "--out", store.location, "--in-step", ...flags],
        { env: s3.env, status },
      );
    await exportAgain(0, "--seed", "1");
    const objects = await store.list("");
    expect(objects.map(({ key }) => key)).toEqual(["metadata.csv", "waveforms.hdf5"]);
    project.write(`out/${(await project.archive.store.keys("events/"))[0]}`, "damaged");
    expect(await exportAgain(1, "--seed", "2")).toMatchObject({ failed: 1, written: 0 });
    expect(await store.list("")).toEqual(objects);
  },
);
