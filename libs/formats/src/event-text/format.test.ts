import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { noPython, python, tempFolder } from "@seisq/test-support";
import { expect, test } from "vitest";
import { summarizeEvents } from "../events/summary.js";
import { readContents } from "../read.js";
import { encodeEventText } from "./format.js";

const read = (text, format?) => readContents(Buffer.from(text), { file: "events.txt", format });
const ROW = "smi:ch/7|2020-01-02T03:04:05.6|46.5|-7.25|-1.2|SED||||MLh|-0.3||Sion|VS";
const HEADER =
  "#EventID | Time | Latitude | Longtitude | Depth/Km | Author | Catalog | Contributor | ContributorID | MagType | Magnitude | MagAuthor | EventLocationName";
const QUAKE = { id: "smi:ch/7", time: "2020-01-02T03:04:05.600000Z", lat: 46.5, lon: -7.25, depthKm: -1.2, mag: -0.3 };

test.each([
  `${HEADER}\r\n${ROW}\r\n`,
  ROW,
  "#EventID|Time|Latitude|Longitude|Depth/km|MagType|Magnitude|EventLocationName\nsmi:ch/7|2020-01-02T03:04:05.600Z|46.5|-7.25|-1.2|MLh|-0.3|Sion",
])("columns are found in %j", async (text) => {
  const { format, events, findings } = await read(text);
  expect([format.name, findings]).toEqual(["event-text", []]);
  expect(summarizeEvents(events)).toMatchObject([{ ...QUAKE, magType: "MLh" }]);
});

test("an empty reply has no events, and a line that is cut short is reported", async () => {
  expect((await read("", "event-text")).events).toEqual([]);
  const { events, findings } = await read(`${HEADER}\n${ROW}\n8|2020-01-02T03:04:05|46`);
  expect(events.map(({ hdr }) => [hdr.id, hdr.misc.get("place")])).toEqual([["7", "Sion|VS"]]);
  expect(findings).toMatchObject([{ kind: "damaged", message: expect.stringMatching(/line 3: expected 13 fields/) }]);
});

test.skipIf(noPython())("ObsPy reads what is written", async () => {
  const path = join(tempFolder(), "events.txt");
  writeFileSync(path, encodeEventText((await read(`${HEADER}\n${ROW}`)).events));
  const seen = await python(
    `
    from obspy import read_events
    e, = read_events(args, format="EVENTTXT")
    o = e.origins[0]
    print(json.dumps(dict(id=str(e.resource_id), time=str(o.time), lat=o.latitude, lon=o.longitude,
                          depthKm=o.depth / 1000, mag=e.magnitudes[0].mag)))`,
    path,
  );
  expect(seen).toEqual(QUAKE);
});
