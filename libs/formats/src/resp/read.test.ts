import { expect, test } from "vitest";
import { RESP } from "../epochs/samples.fixture.js";
import { respFormat } from "./read.js";

const read = (text) => respFormat.read(Buffer.from(text), { file: "RESP" });

test("stages come from blockettes and from dictionary entries, and the rate from the last decimation", () => {
  const [{ rateHz, endUs, response }] = read(RESP).epochs;
  expect([rateHz, endUs]).toEqual([20, undefined]);
  expect(response.stages).toMatchObject([
    { inputUnits: "M/S", filter: { domain: "Hz", zeros: [[0, 0]], poles: [[-0.01, 0]] }, gain: 1500 },
    {
      filter: { symmetry: "even", coefficients: [0.125, 0.375] },
      decimation: { correctionSeconds: 0.0375 },
      gain: 4e5,
    },
  ]);
});

test.each(["", "0 "])("a response list is read with or without the index of its rows (%#)", (index) => {
  const list = `B055F03 Stage sequence number: 1
B055F04 Response in units lookup: M/S - Velocity
B055F05 Response out units lookup: V - Volts
B055F06 Number of responses listed: 1
B055F07-11 ${index}0.5 2.0 0.1 -30 1
`;
  const { filter } = read(RESP.replace(/(?:B053.*\n)+/, list)).epochs[0].response.stages[0];
  expect(filter).toEqual({ kind: "list", points: [[0.5, 2, -30]] });
});

test("a file that is cut off between stages is reported", () => {
  expect(read(RESP.split("B060F03")[0]).findings[0].message).toMatch(/^RESP, line 18: .* may be incomplete/);
});
