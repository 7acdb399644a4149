import { expect, test } from "vitest";
import { STATION_TEXT } from "../epochs/samples.fixture.js";
import { stationTextFormat } from "./read.js";
import { encodeStationText } from "./write.js";

const read = (text) => stationTextFormat.read(Buffer.from(text), { file: "t" }).epochs;

test("a table is read and written back unchanged", () => {
  const epochs = read(STATION_TEXT);
  expect(epochs).toMatchObject([{ latitude: 46.5, depthM: 2, dip: -90, rateHz: 20, response: { inputUnits: "M/S" } }]);
  expect(encodeStationText(epochs)).toBe(STATION_TEXT);
});

test("a bar in a description is read as part of it, and written as a blank", () => {
  const epochs = read(STATION_TEXT.replace("Test sensor", "Test|sensor"));
  expect(epochs[0].sensor).toBe("Test|sensor");
  expect(encodeStationText(epochs)).toBe(STATION_TEXT);
});

test.each(["|", ";"])("a table of stations with %s gives their positions, and no channel", (separator) => {
  const text = `#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime
XX|STA|46.5|-121.25|1200|A hill|2020-02-01T00:00:00|\n`;
  expect(stationTextFormat.read(Buffer.from(text.replaceAll("|", separator)), { file: "t" })).toMatchObject({
    epochs: [],
    stations: [
      { id: "XX.STA", latitude: 46.5, longitude: -121.25, elevationM: 1200, startUs: Date.UTC(2020, 1) * 1e3 },
    ],
  });
});

const eachLine = (change) => STATION_TEXT.replace(/^.+$/gm, (line) => change(line.split("|")));

test.each(
  Object.entries({
    tabs: eachLine((cells) => cells.join("\t")),
    "commas and quotes": eachLine((cells) => `"${cells.join('","')}"`),
    "another order of columns": eachLine((cells) => cells.toReversed().join("|")),
    "a column more": eachLine((cells) => [...cells, "Note"].join("|")),
    "title rows and empty rows": `Stations||\n||\n${STATION_TEXT}||||\n`,
    "no header": STATION_TEXT.split("\n")[1],
  }),
)("a table with %s reads like the service's", (_, text) => {
  expect(stationTextFormat.detect(Buffer.from(text), text.length)).toEqual({});
  expect(read(text)).toEqual(read(STATION_TEXT));
});
