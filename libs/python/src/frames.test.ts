import fc from "fast-check";
import { expect, test } from "vitest";
import { FrameReader, writeFrame } from "./frames.js";

async function bytesOf(frames) {
  const chunks = [];
  const output = { write: (chunk, done) => (chunks.push(chunk), done?.()) };
  for (const { message, parts } of frames) await writeFrame(output, message, parts);
  return Buffer.concat(chunks);
}

test("a frame is its header's length, the header, and its parts", async () => {
  const bytes = await bytesOf([{ message: { a: "é" }, parts: [Uint8Array.of(7, 8)] }]);
  expect(bytes).toEqual(Buffer.concat([Buffer.of(16, 0, 0, 0), Buffer.from('[{"a":"é"},[2]]'), Buffer.of(7, 8)]));
});

test("frames arrive whole, however the stream is divided", () => {
  const frame = fc.record({
    message: fc.string({ unit: "binary" }),
    parts: fc.array(fc.uint8Array({ maxLength: 20 })),
  });
  const property = fc.asyncProperty(fc.array(frame), fc.integer({ min: 1, max: 60 }), async (frames, size) => {
    const [bytes, received] = [await bytesOf(frames), []];
    const reader = new FrameReader((each) => received.push(each));
    for (let at = 0; at < bytes.length; at += size) reader.push(bytes.subarray(at, at + size));
    expect(received).toEqual(frames);
  });
  return fc.assert(property, { seed: 3, numRuns: 100 });
});

test("text that is no frame is refused at once", () => {
  expect(() => new FrameReader(() => {}).push(Buffer.from("Hello, world"))).toThrow(/may have up to/);
});
