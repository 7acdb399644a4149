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

test("a table of stations is refused, with the remedy", () => {
  expect(() => read(encodeStationText(read(STATION_TEXT), { level: "station" }))).toThrow("level=channel");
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
