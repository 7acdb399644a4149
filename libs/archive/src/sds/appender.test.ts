import { SeisChannel } from "@seisq/core";
import { encodeMseed } from "@seisq/formats";
import { openStore } from "@seisq/store";
import { noiseCounts, tempFolder } from "@seisq/test-support";
import { expect, test } from "vitest";
import { SdsAppender } from "./appender.js";
import { sdsKey } from "./keys.js";

test("a cut end is mended even if the first records to come are ones that the file has", async () => {
  const channel = new SeisChannel({ id: "XX.A..BHZ", fs: 20, startUs: 0, x: noiseCounts(2000, 1) });
  const bytes = encodeMseed([channel], { recordLength: 512 });
  const [store, key] = [openStore(tempFolder()), sdsKey(channel.id, 0)];
  await store.put(key, [bytes.subarray(0, 612)]);
  const appender = new SdsAppender(store, () => {});
  for (let at = 0; at < bytes.length; at += 512) {
    appender.add(channel.id, 0, bytes.subarray(at, at + 512));
    await appender.flush();
  }
  expect(Buffer.from((await store.get(key)).bytes).equals(bytes)).toBe(true);
  expect(appender.added).toBe(bytes.length / 512 - 1);
});
