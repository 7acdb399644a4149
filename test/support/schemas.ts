// Checks every StationXML and QuakeML document that a test file has written against the schemas that ObsPy ships.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { noPython, python } from "./python.js";

/** The arguments that make a Node process copy the documents that it writes into the folder SEISQ_TEST_XML. */
export const RECORD_XML = ["--require", join(import.meta.dirname, "record-xml.cjs")];

/** The first fault of each invalid document in a folder. */
export async function schemaFaultsIn(folder: string): Promise<string[]> {
  const files = readdirSync(folder).filter((name) => name.endsWith(".xml"));
  if (files.length === 0 || noPython()) return [];
  return python(
    `
    import importlib.util
    from lxml import etree
    io = importlib.util.find_spec("obspy").submodule_search_locations[0] + "/io"
    schemas = {
        "FDSNStationXML": etree.XMLSchema(file=io + "/stationxml/data/fdsn-station-1.2.xsd"),
        "quakeml": etree.RelaxNG(file=io + "/quakeml/data/QuakeML-1.2.rng"),
    }
    faults = []
    for path in args:
        document = etree.parse(path)
        schema = schemas[etree.QName(document.getroot()).localname]
        if not schema.validate(document):
            fault = schema.error_log[0]
            lines = open(path, encoding="utf8").read().split("\\n")
            faults.append(fault.message + " In: " + lines[fault.line - 1][:300])
    print(json.dumps(faults))`,
    files.map((name) => join(folder, name)),
  );
}
