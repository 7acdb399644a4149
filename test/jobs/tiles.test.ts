// A run takes each tile of a day through its steps just before it compresses it. A staged run stores whole days between its
// stages, so it shows what the same steps give without that.
import { expect, test } from "vitest";
import { at, BANDPASS, noise, Project, records, sensorEpoch, Z } from "./kit.js";

const RATE = 10;
const REMOVE_RESPONSE = { removeResponse: { preFilter: [0.01, 0.02, 0.7, 0.8] } };

test.each([
  ["a band-pass", ["detrend", "taper", BANDPASS]],
  ["two filters", [BANDPASS, "demean", { filter: { type: "lowpass", high: 2 } }]],
  ["resampling", ["detrend", "taper", { resample: { rate: 2 } }, REMOVE_RESPONSE]],
])("days with margins and a gap are those of a staged run, after %s", async (_, steps) => {
  const project = new Project({ steps, products: ["psd"] }).metadata(sensorEpoch(Z, 2, RATE));
  project.write(project.sds(Z, 3), records(noise(Z, at(3), 86_400, RATE, 1)));
  project.write(project.sds(Z, 4), records(noise(Z, at(4), 40_000, RATE, 2)));
  project.append(project.sds(Z, 4), records(noise(Z, at(4, 40_100), 46_300, RATE, 3)));
  const madeWith = async (flags, output) => {
    project.job = { ...project.job, output };
    expect(await project.run(flags)).toMatchObject({ ok: true, done: 2 });
    return [await project.content(), (await project.rows()).map(({ quality }) => quality)];
  };
  expect(await madeWith({}, "tiled")).toEqual(await madeWith({ staged: true }, "staged"));
});
