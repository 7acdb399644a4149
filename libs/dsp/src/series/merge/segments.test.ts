import fc from "fast-check";
import { expect, test } from "vitest";
import { SeisChannel } from "@seisq/core";
import { ProcessingLog } from "../../common/processing-log.js";
import { groupIntoRuns, piecesOf } from "./runs.js";
import { mergeAtOneRate, mergeRuns } from "./segments.js";

function outcomeOf(merge) {
  const [log, findings] = [new ProcessingLog(), []];
  const segments = merge(log).map(({ startUs, samples }) => [startUs, [...samples]]);
  log.flush(new SeisChannel({ id: "XX.A..HHZ" }), (finding) => findings.push(finding));
  return { segments, findings };
}

test("passing over lone fragments changes neither the merged samples nor what is said of them", () => {
  // Starts lie at tenths of an interval, so that many fragments are about one interval apart. A value tells its own time,
  // give or take a few samples, so that overlaps are equal, equal once shifted, or different.
  const fragment = fc.record({
    tenths: fc.nat(1200),
    length: fc.integer({ min: 1, max: 25 }),
    late: fc.constantFrom(0, 0, 0, 1, -3, 9),
    rank: fc.constantFrom(undefined, 2, 3),
  });
  const property = fc.property(
    fc.array(fragment, { maxLength: 10, size: "max" }),
    fc.constantFrom(1, 3, 100),
    (fragments, fs) => {
      const segments = () =>
        fragments.map(({ tenths, length, late, rank }) => ({
          startUs: Math.round((tenths * 1e5) / fs),
          samples: Float32Array.from({ length }, (_, at) => Math.round(tenths / 10) + at + late),
          rank,
        }));
      expect(outcomeOf((log) => mergeAtOneRate(segments(), fs, log))).toEqual(
        outcomeOf((log) => mergeRuns(groupIntoRuns(piecesOf(segments(), fs), fs), log)),
      );
    },
  );
  fc.assert(property, { seed: 5, numRuns: 2000 });
});
