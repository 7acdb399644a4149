import { FormatError, parseTime } from "@seisq/core";
import { seededRandom } from "@seisq/test-support";
import { describe, expect, test } from "vitest";
import { readContents } from "../read.js";
import { formatNamed } from "../registry.js";
import { RESP, SACPZ, STATION_TEXT, STATION_XML } from "./samples.fixture.js";

const read = (saved) => readContents(Buffer.from(saved), { file: "f" });

const FORMS = {
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  CR: (text) => text.replaceAll("\n", "\r"),
  "a byte-order mark": (text) => `\ufeff${text}`,
  "UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "big-endian UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "Latin-1": (text) => Buffer.from(text, "latin1"),
  "blank lines": (text) => `\n${text.replaceAll("\n", "\n \n")}`,
  "blanks around lines": (text) => text.replaceAll("\n", " \t\n  "),
  "no last line end": (text) => text.trimEnd(),
};

describe.each(Object.entries({ resp: RESP, sacpz: SACPZ, "station-text": STATION_TEXT, stationxml: STATION_XML }))(
  "%s",
  (name, text) => {
    test.each(Object.entries(FORMS))("reads the same with %s", async (_, save) => {
      const found = await read(save(text));
      expect(found).toEqual(await read(text));
      expect(found).toMatchObject({
        format: { name },
        findings: [],
        epochs: [{ id: "XX.STA..BHZ", startUs: parseTime("2020-02-01T01:02"), response: { sensitivity: 6e8 } }],
      });
    });

    test("with a title line or in lower case, reads the same or names the cause", async () => {
      const titled = read(`My stations\n${text}`);
      if (name === "stationxml")
        return expect(titled).rejects.toThrow('f, line 1: text before the first tag: "My stations"');
      const clean = await read(text);
      expect(await titled).toEqual(clean);
      const lower = (value) => JSON.stringify(value.epochs).toLowerCase();
      expect(lower(await read(text.toLowerCase()))).toBe(lower(clean));
    });

    test("cuts and changed bytes give a result or a FormatError", () => {
      const random = seededRandom(9);
      for (let round = 0; round < 500; round++) {
        const bytes = Buffer.from(text.slice(0, round % 3 ? undefined : Math.floor(random() * text.length)));
        for (let flips = 0; flips < 2; flips++) bytes[Math.floor(random() * bytes.length)] = random() * 128;
        formatNamed(name).detect(bytes, bytes.length);
        try {
          formatNamed(name).read(bytes, { file: "f" });
        } catch (error) {
          expect(error).toBeInstanceOf(FormatError);
        }
      }
    });
  },
);

test.each([
  [RESP.replace("1.5E+03", "1,5E+03"), 'line 19: B058F04 is "1,5E+03", not a number'],
  [RESP.replace(/B041F09 +1.*\n/, ""), "line 24: stage 2 announces 2 coefficients and holds 1"],
  [RESP.replace(/B053F15.*\n/, ""), "line 15: B053F14 announces 1 rows, but 0 follow"],
  [RESP.replace("2020,032", "2020,432"), 'line 6: "2020,432,01:02" is not a time'],
  [RESP.replace(/B047F06.*\n/, ""), "line 30: the blockette has no line B047F06"],
  [SACPZ.replace("-0.037 0.037", "-0,037 0,037"), "line 12: expected a real and an imaginary part"],
  [SACPZ.replace("POLES 2", "POLES 3"), "line 11: 3 POLES are announced, but 2 follow"],
  [SACPZ.replace("ZEROS 3", "ZEROS 1000000000"), "line 10: there are over 1000 ZEROS"],
  [SACPZ.replace(/CONSTANT.*/, ""), "line 10: the response has no CONSTANT"],
  [STATION_TEXT.replace("46.5", "46,5"), 'line 2: Latitude is "46,5", not a number'],
  [STATION_XML.replace("46.5", "north"), 'line 5: <Latitude> holds "north", not a number'],
  [STATION_XML.replace("</Channel>", ""), "line 8: expected the end of <Channel> of line 4"],
  [STATION_XML.split("</Channel>")[0], "line 7: the file ends before the end of <Channel> of line 4"],
])("an error names file, line and cause (%#)", async (text, message) => {
  await expect(read(text)).rejects.toThrow(`f, ${message}`);
});

test.each([
  [RESP, "1.5E+03"],
  [SACPZ, "1.2e+09"],
  [STATION_TEXT, "46.5"],
])("a faulty epoch costs only itself (%#)", async (text, number) => {
  const { epochs, findings } = await read(`${text}${text.replace(number, "x")}\ufeff${text}`);
  expect([epochs.length, findings.map(({ kind }) => kind)]).toEqual([2, ["damaged"]]);
});
