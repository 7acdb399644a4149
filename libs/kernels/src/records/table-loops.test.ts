import fc from "fast-check";
import { expect, test } from "vitest";
import { RECORD_ROW_BYTES, RecordLoops, RecordTable, VERSION_3 } from "./index.js";

const RATE_HZ = 30;
const INTERVAL_US = 1e6 / RATE_HZ;

const anyRecords = fc.array(
  fc.record({
    gapUs: fc.constantFrom(0, 0, 0, 2, -2, 10_000, 5e6, -5e6),
    sampleCount: fc.integer({ min: 1, max: 700 }),
    stream: fc.constantFrom(0, 0, 1),
    rank: fc.constantFrom(2, 2, 2, 4),
    timingQuality: fc.constantFrom(NaN, 90, 90, 90, 100, 255),
    coding: fc.constantFrom(11, 11, 11, 11, 11 + VERSION_3),
  }),
  { maxLength: 30 },
);

/** Runs a check on records that mostly follow each other, in a table that has had to grow. */
function holds(check) {
  const onTable = (given) => {
    const table = new RecordTable(new Uint8Array(RECORD_ROW_BYTES));
    let nextUs = 1.6e12;
    const records = given.map(({ gapUs, ...fields }) => {
      const record = { ...fields, startUs: Math.round((nextUs += gapUs)) };
      nextUs += fields.sampleCount * INTERVAL_US;
      table.reserve(1);
      for (const [name, value] of Object.entries(record)) table[name][table.count] = value;
      table.count++;
      return record;
    });
    RecordLoops.over(table, (loops) => check(loops, records, Int32Array.from(records.keys())));
  };
  fc.assert(fc.property(anyRecords, onTable), { seed: 1, numRuns: 200 });
}

test("select and totals equal plain loops", () =>
  holds((loops, records) => {
    const [fromUs, toUs] = [records[2]?.startUs ?? 0, records[7]?.startUs ?? Infinity];
    const isChosen = ({ stream, startUs, sampleCount }) =>
      stream === 0 && startUs < toUs && startUs + Math.round((sampleCount - 1) * INTERVAL_US) >= fromUs;
    const list = loops.select([INTERVAL_US, NaN], [-Infinity, 0, fromUs, toUs]);
    const chosen = records.filter(isChosen);
    expect([...list].map((row) => records[row])).toEqual(chosen);
    expect(loops.totals(list)).toEqual({
      sampleCount: chosen.reduce((sum, { sampleCount }) => sum + sampleCount, 0),
      maxSampleCount: Math.max(0, ...chosen.map(({ sampleCount }) => sampleCount)),
      hasVersion3: chosen.some(({ coding }) => coding > VERSION_3),
    });
  }));

test("segments equal a plain loop", () =>
  holds((loops, records, all) => {
    const rows = [];
    for (const { startUs, sampleCount, rank } of records) {
      const last = rows.at(-1);
      if (last?.[2] === rank && Math.abs(startUs - last[0] - (last[1] * 1e6) / RATE_HZ) <= 0.999)
        last[1] += sampleCount;
      else rows.push([startUs, sampleCount, rank]);
    }
    expect([...loops.segments(all, RATE_HZ)]).toEqual(rows.flat());
  }));

test("spans of timing quality equal a plain loop", () =>
  holds((loops, records, all) => {
    const rows = [];
    for (const { startUs, sampleCount, timingQuality } of records.filter((record) => record.timingQuality <= 100)) {
      const last = rows.at(-1);
      const endUs = startUs + Math.round(sampleCount * INTERVAL_US);
      if (last?.[2] === timingQuality && Math.abs(startUs - last[1]) <= INTERVAL_US / 2) last[1] = endUs;
      else rows.push([startUs, endUs, timingQuality]);
    }
    expect([...loops.timingSpans(all, RATE_HZ)]).toEqual(rows.flat());
  }));
