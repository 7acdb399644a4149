// The check that test/each-file.ts makes of all StationXML and QuakeML sees what it should, and can fail.
import { encodeQuakeMl, encodeStationXml } from "@seisq/formats";
import { noPython, schemaFaultsIn } from "@seisq/test-support";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { at, noise, Project, sensorEpoch, Z } from "./kit.js";

const folder = process.env.SEISQ_TEST_XML;
const recorded = () => readdirSync(folder).map((name) => readFileSync(join(folder, name), "utf8"));

test.each([
  ["a pool's thread", "101", (project) => project.run()],
  ["the command", "102", (project) => project.runCommand()],
])("what %s writes is recorded", async (_, rate, run) => {
  // Only the export's StationXML has the new rate.
  const project = new Project({ steps: [{ resample: { rate: Number(rate) } }], export: { format: "asdf", to: "h5" } });
  await run(project.days(noise(Z, at(0), 10, 200)).metadata(sensorEpoch(Z, 1e9, 200)));
  expect(recorded().filter((text) => text.includes(`<SampleRate>${rate}<`))).toHaveLength(1);
});

test.skipIf(noPython())("an invalid document of either kind is found", async () => {
  const project = new Project();
  project.write("a.xml", encodeStationXml([sensorEpoch(Z, 1e9)]).replace("<Dip>-90<", "<Dip>-91<"));
  project.write("b.xml", encodeQuakeMl([]).replace("</eventParameters>", "<quake/></eventParameters>"));
  expect(await schemaFaultsIn(project.folder)).toEqual([
    expect.stringContaining("Dip"),
    expect.stringContaining("quake"),
  ]);
});
