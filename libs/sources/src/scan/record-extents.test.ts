import { HOUR_US, SECOND_US, SeisChannel } from "@seisq/core";
import { encodeMseed, scanRecords } from "@seisq/formats";
import { noiseCounts } from "@seisq/test-support";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  digestHighAt,
  digestLowAt,
  ExtentBuilder,
  hourAt,
  lengthAt,
  offsetAt,
  spanAt,
  streamAt,
  WORDS,
} from "./extents.js";
import { addRecords } from "./record-extents.js";

const stretches = fc.array(
  fc.record({
    id: fc.constantFrom("XX.A..BHZ", "XX.B..BHZ"),
    fs: fc.constantFrom(0.1, 1, 40),
    startSeconds: fc.integer({ min: 0, max: 4 * 3600 }),
    length: fc.integer({ min: 1, max: 30_000 }),
  }),
  { minLength: 1, maxLength: 5 },
);

/** What the parts of each stream and hour come to together. */
function byHour(parts) {
  const totals = {};
  for (const { name, low, high, startUs, endUs, from, to } of parts) {
    const total = (totals[name] ??= { low: 0, high: 0, startUs, endUs, from, to });
    [total.low, total.high] = [(total.low + low) | 0, (total.high + high) | 0];
    [total.startUs, total.endUs] = [Math.min(total.startUs, startUs), Math.max(total.endUs, endUs)];
    [total.from, total.to] = [Math.min(total.from, from), Math.max(total.to, to)];
  }
  return totals;
}

function* recordByRecord({ count, streams, stream, startUs, sampleCount, offset, length, hashLow, hashHigh }) {
  for (let at = 0; at < count; at++) {
    const { id, rateHz } = streams[stream[at]];
    const lastUs = startUs[at] + ((sampleCount[at] - 1) * SECOND_US) / rateHz;
    for (let hour = Math.floor(startUs[at] / HOUR_US); hour * HOUR_US <= lastUs; hour++) {
      yield {
        name: `${id} ${rateHz} ${hour}`,
        low: hashLow[at],
        high: hashHigh[at],
        startUs: Math.max(hour * HOUR_US, Math.floor(startUs[at] / SECOND_US) * SECOND_US),
        endUs: Math.min((hour + 1) * HOUR_US, (Math.floor(lastUs / SECOND_US) + 1) * SECOND_US),
        from: offset[at],
        to: offset[at] + length[at],
      };
    }
  }
}

test("records added in runs give each hour the digest, times and bytes that they give one by one", () => {
  const check = (given) => {
    const channels = given.map(
      ({ id, fs, startSeconds, length }) =>
        new SeisChannel({ id, fs, startUs: 1.6e15 + startSeconds * SECOND_US, x: noiseCounts(length, startSeconds) }),
    );
    const bytes = Buffer.concat(channels.map((channel) => encodeMseed([channel], { recordLength: 512 })));
    const [records, builder] = [scanRecords(bytes, { file: "made" }), new ExtentBuilder()];
    addRecords(builder, records, 0);
    const rows = builder.finish();
    const extents = Array.from({ length: rows.length / WORDS }, (_, index) => index * WORDS).map((row) => ({
      name: `${builder.streams[streamAt(rows, row)].join(" ")} ${hourAt(rows, row)}`,
      low: digestLowAt(rows, row),
      high: digestHighAt(rows, row),
      ...spanAt(rows, row),
      from: offsetAt(rows, row),
      to: offsetAt(rows, row) + lengthAt(rows, row),
    }));
    expect(byHour(extents)).toEqual(byHour(recordByRecord(records)));
  };
  fc.assert(fc.property(stretches, check), { seed: 1, numRuns: 60 });
});
