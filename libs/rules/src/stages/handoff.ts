// What one task leaves for another, under handoff/<run>/ in the first output: the result of a stage in a staged run, or
// spectra that are yet to be correlated.
import * as core from "@seisq/core";
import type { Store } from "@seisq/store";
import { randomBytes } from "node:crypto";
import { deserialize, serialize } from "node:v8";

const FOLDER = "handoff/";
const CLASS = "$class";
const CLASSES: readonly (new (init: never) => object)[] = [
  core.SeisChannel,
  core.EventChannel,
  core.GenLoc,
  core.GeoLoc,
  core.UTMLoc,
  core.XYLoc,
  core.NodalLoc,
  core.GenResp,
  core.PZResp,
  core.PZResp64,
  core.CoeffResp,
  core.MultiStageResp,
];

/** Rebuilds the objects and arrays in a value. Typed arrays and maps stay as they are. */
function rebuilt(value: unknown, change: (fields: Record<string, unknown>, original: object) => unknown): unknown {
  if (typeof value !== "object" || !value || ArrayBuffer.isView(value) || value instanceof Map) return value;
  if (Array.isArray(value)) return value.map((item) => rebuilt(item, change));
  return change(Object.fromEntries(Object.entries(value).map(([key, item]) => [key, rebuilt(item, change)])), value);
}

export const newHandoffKey = (runId: string): string => `${FOLDER}${runId}/${randomBytes(8).toString("hex")}`;

/** Gives the key, and throws unless it is that of a hand-off. A task may name no other file of the archive as one. */
export function checkedHandoffKey(key: string): string {
  if (/^handoff\/[\w-]+\/\w+$/.test(key)) return key;
  throw new core.SeisqError("bad-argument", `${key} is not the key of a hand-off`);
}

export async function handOver(store: Store, runId: string, value: unknown): Promise<string> {
  const key = newHandoffKey(runId);
  const plain = rebuilt(value, (fields, { constructor }) => ({
    ...fields,
    [CLASS]: CLASSES.findIndex((kind) => kind === constructor),
  }));
  await store.put(key, [serialize(plain)]);
  return key;
}

/** Undefined if it is gone. */
export async function takeOver(store: Store, key: string): Promise<unknown> {
  const got = await store.get(checkedHandoffKey(key));
  return (
    got &&
    rebuilt(deserialize(got.bytes), ({ [CLASS]: number, ...fields }) => {
      const Kind = CLASSES[number as number];
      return Kind ? new Kind(fields as never) : fields;
    })
  );
}

/** Removes what this run and earlier ones have left. An earlier run that is still going then reads those shards again. */
export async function sweepHandoffs(store: Store, runId: string): Promise<void> {
  for (const key of await store.keys(FOLDER, { sweep: true })) if (key.split("/")[1]! <= runId) await store.delete(key);
}
