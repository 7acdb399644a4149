import { channelFieldsOf, evaluateResponse } from "@seisq/core";
import { expect, test } from "vitest";
import { RESP, SACPZ } from "../epochs/samples.fixture.js";
import { respFormat } from "../resp/read.js";
import { sacpzFormat } from "./read.js";
import { encodeSacpz } from "./write.js";

const read = (text) => sacpzFormat.read(Buffer.from(text), { file: "pz" });
const BARE = "ZEROS 1\nPOLES 1\n-2 0\nCONSTANT 5\n";

test("zeros that are left out lie at the origin, and the constant rules over the comments", () => {
  const [{ response }] = read(`* A0 : 3\n* SENSITIVITY : 100\n${BARE}`).epochs;
  const { re, im } = evaluateResponse(response, [1 / Math.PI]); // 5 · 2j / (2j + 2)
  expect([re[0], im[0]]).toEqual([expect.closeTo(2.5, 12), expect.closeTo(2.5, 12)]);
});

test("responses without comments follow each other, with their keywords in any order", () => {
  const { epochs } = read(`${BARE}CONSTANT 7\nPOLES 0\nZEROS 0\n`);
  expect(epochs.map(({ response }) => response.constant)).toEqual([5, 7]);
});

test.each([
  ["DIP : 0", -90, []],
  ["DIP (SEED) : 0", 0, []],
  ["DIP : -90", -90, ["assumed"]],
])("%s is a dip of %d", (comment, dip, kinds) => {
  const { epochs, findings } = read(`* ${comment}\n${BARE}`);
  expect([epochs[0].dip, findings.map(({ kind }) => kind)]).toEqual([dip, kinds]);
});

test("a unit in a comment without a colon still scales the response", () => {
  const { epochs } = read(`* INPUT UNIT   NM\n${BARE}`);
  expect(channelFieldsOf(epochs[0]).units).toBe("nm");
  expect(read(encodeSacpz(epochs)).epochs[0].response.constant).toBeCloseTo(5e9, 3);
});

test.each([SACPZ, BARE])("what was read is written and read back unchanged (%#)", (text) => {
  const { epochs } = read(text);
  expect(read(encodeSacpz(epochs)).epochs).toEqual(epochs);
});

test.each([
  ["M/S", 2, 6e8, "M"],
  ["NM/S**2", 3, 6e17, "M"],
  ["PA", 1, 6e8, "PA"],
])("a response to %s is written with %d zeros", (units, zeros, sensitivity, inputUnits) => {
  const { epochs } = respFormat.read(Buffer.from(RESP.replace("M/S -", `${units} -`)), { file: "RESP" });
  const [{ response }] = read(encodeSacpz(epochs)).epochs;
  expect([response.stages[0].filter.zeros.length, response.inputUnits]).toEqual([zeros, inputUnits]);
  expect(response.constant / sensitivity).toBeCloseTo(1, 12);
});

test("text stays in its comment, and an epoch without poles and zeros is reported", () => {
  const [epoch] = read(SACPZ).epochs;
  const findings = [];
  const text = encodeSacpz([{ ...epoch, sensor: "a\nCONSTANT 1" }, { id: "XX.STA..LOG" }], {
    report: (finding) => findings.push(finding),
  });
  expect(read(text).epochs).toMatchObject([{ sensor: "a CONSTANT 1", response: { constant: 1.2e9 } }]);
  expect(findings).toMatchObject([{ kind: "dropped", id: "XX.STA..LOG" }]);
});
