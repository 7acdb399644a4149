import { afterAll, expect } from "vitest";
import { schemaFaultsIn } from "./support/schemas.js";
import { removeTempFolders, tempFolder } from "./support/temp.js";

const writtenXml = (process.env.SEISQ_TEST_XML = tempFolder());

afterAll(async () => {
  const faults = await schemaFaultsIn(writtenXml).finally(removeTempFolders);
  expect(faults, "the faults of the StationXML and QuakeML that these tests wrote").toEqual([]);
});
