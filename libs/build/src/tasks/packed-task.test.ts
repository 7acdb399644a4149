import { expect, test } from "vitest";
import { packTask, runUnpacked, unpackResult } from "./packed-task.js";

const task = { kind: "days", stage: "read", runsUserCode: true, ids: ["XX.ÅLDR..HHZ"] } as const;
const echo = async (unpacked) => unpacked;

test("a packed task reaches its handler whole, and its result comes back whole", async () => {
  expect(unpackResult(await runUnpacked(packTask(task), echo))).toEqual(task);
});

test.each([undefined, null, "text", 0])("a result of %s comes back as it was", async (result) => {
  expect(unpackResult(await runUnpacked(packTask(task), async () => result))).toBe(result);
});

test("a task that is not packed is run as it is", async () => {
  expect(await runUnpacked(task, echo)).toBe(task);
});

test("the text cannot claim a kind or a right that the worker has not seen", async () => {
  const packed = { ...packTask({ kind: "scan", stage: "read" }), json: JSON.stringify(task) };
  expect(unpackResult(await runUnpacked(packed, echo))).toMatchObject({ kind: "scan", runsUserCode: false });
});
