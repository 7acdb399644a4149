import { SeisChannel, SeisData, SeisHdr } from "@seisq/core";
import { expect, test } from "vitest";
import { encodeSeis } from "./encode.js";
import { SeisSplicer } from "./splice.js";

test("objects spliced one by one give the file that they give together", () => {
  const channel = (id: string, startUs: number) => new SeisChannel({ id, fs: 20, x: [1, 2, 3], startUs });
  const objects = [new SeisData([channel("A", 0), channel("B", 5e6)]), new SeisHdr(), channel("C", -7e6)];
  const splicer = new SeisSplicer();
  const bodies = objects.map((object) => splicer.add(encodeSeis([object])));
  expect(Buffer.concat([splicer.head(), ...bodies, splicer.index()])).toEqual(Buffer.concat(encodeSeis(objects)));
});
