import { expect, test } from "vitest";
import { decide } from "./staleness.js";

const failed = { fingerprint: "new" };

test.each([
  [{ wanted: "new" }, {}, "new"],
  [{ wanted: "new", stored: "old" }, {}, "changed"],
  [{ wanted: "new", stored: "new" }, { retry: true, prune: true }, "current"],
  [{ wanted: "new", stored: "new" }, { redo: true }, "redo"],
  [{ wanted: "new", stored: "old", isEquivalent: (other) => other === "old" }, {}, "current"],
  [{ wanted: undefined, stored: "old" }, { redo: true }, "no-inputs"],
  [{ wanted: "new", stored: "old", isFromLaterRun: true }, { redo: true }, "superseded"],
  [{ wanted: "new", attempt: failed }, { prune: true }, "attempted"],
  [{ wanted: "new", attempt: failed }, { retry: true }, "retry"],
  [{ wanted: "new", attempt: failed }, { redo: true }, "redo"],
  [{ wanted: "newer", attempt: failed }, {}, "new"],
  [{ wanted: "new", attempt: { ...failed, isDue: true } }, {}, "retry"],
  [{ wanted: "new", attempt: { ...failed, ignoresRetry: true } }, { retry: true }, "attempted"],
  [{ wanted: "new", stored: "old", attempt: { ...failed, awaitsPrune: true } }, {}, "attempted"],
  [{ wanted: "new", stored: "old", attempt: { ...failed, awaitsPrune: true } }, { prune: true }, "prune"],
])("%j under %j is %s", (state, policy, decision) => {
  expect(decide(state, policy)).toBe(decision);
});
