import { expect, test } from "vitest";
import { summarizeEvents, summarizePicks } from "../events/summary.js";
import { readContents } from "../read.js";

const read = (text) => readContents(Buffer.from(text), { file: "in/87123123590p" });

test("southern and eastern positions, and seconds that run into the next year", async () => {
  const { events } = await read("A 8712312359 61.50 12S3000  45E1500 10.00* 2.5  4/006 180 12 0.10  0.5BB P3\r\n");
  expect(summarizeEvents(events)).toMatchObject([
    {
      id: "87123123590",
      time: "1988-01-01T00:00:01.500000Z",
      lat: -12.5,
      lon: 45.25,
      depthKm: 10,
      mag: 2.5,
      depthFixed: true,
    },
  ]);
});

test("an event without a location keeps its good picks", async () => {
  const { events, findings } = await read("A 8712312359\n.AAA.EHZ (P S _ 5.5 1 0.1 _)\n.BBB.EHZ (P P U 6");
  expect(summarizeEvents(events)).toMatchObject([{ lat: null, lon: null, depthKm: null, mag: null }]);
  expect(summarizePicks(events)).toMatchObject([
    { id: "UW.AAA..EHZ", time: "1987-12-31T23:59:05.500000Z", residual: null },
  ]);
  expect(findings).toMatchObject([{ message: expect.stringMatching(/line 3: a bracket is never closed/) }]);
});
