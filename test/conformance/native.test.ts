import { createHash } from "node:crypto";
import { parseTime, PhaseCat, SeisData, SeisEvent } from "@seisq/core";
import {
  decodeSeis,
  encodeSeis,
  HEAD_BYTES,
  mseedFormat,
  readSeisHeader,
  readSeisWindow,
  seisChannelsOf,
  seisIdHash,
  seisioFormat,
  summarizeChannels,
} from "@seisq/formats";
import { corpusBytes, corpusJson, noCorpus } from "@seisq/test-support";
import { describe, expect, test } from "vitest";

const entries = corpusJson("native/manifest.json");
const sha256 = (array) => createHash("sha256").update(array).digest("hex");
const hex = (hash) => hash.toString(16).padStart(16, "0");
const mapValues = (pairs, change) => Object.fromEntries([...pairs].map(([key, value]) => [key, change(value, key)]));

const ARRAY_CODES = {
  Uint8Array: 0x90,
  Uint16Array: 0x91,
  Uint32Array: 0x92,
  BigUint64Array: 0x93,
  Int8Array: 0xa0,
  Int16Array: 0xa1,
  Int32Array: 0xa2,
  BigInt64Array: 0xa3,
  Float32Array: 0xb1,
  Float64Array: 0xb2,
  Array: 0x81,
};

function withCode(value) {
  if (typeof value !== "object") return { code: { string: 0x01, bigint: 0x23, number: 0x32 }[typeof value], value };
  return "code" in value
    ? value
    : { code: ARRAY_CODES[value.constructor.name], dims: [value.length], value: [...value] };
}

/** A value in the manifest's notation. */
function listed(value) {
  if (typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value))) return String(value);
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(listed);
  if (value instanceof PhaseCat) return mapValues(value, listed);
  if (value instanceof Map) return mapValues(value, (item) => listed(withCode(item)));
  if ("rows" in value) return { dims: [value.rows, value.columns], values: listed(value.values) };
  return mapValues(Object.entries(value), (field, key) => (key === "int" ? [field.value, field.scale] : listed(field)));
}

function checkChannel(channel, { start, end, sum, first, last, blosc: _frame, segments: _runs, ...expected }) {
  const { segments, x, t, fs } = channel;
  const [summary] = summarizeChannels([channel]);
  const found = {
    ...listed({ ...channel, segments: undefined }),
    n: x.length,
    min: summary?.min ?? null,
    max: summary?.max ?? null,
    sampleType: x.length > 0 ? `f${8 * x.BYTES_PER_ELEMENT}` : expected.sampleType,
    sha256: sha256(x),
    t,
    segmentStarts: segments.map(({ startUs }) => startUs),
  };
  expect(mapValues(Object.entries(expected), (_, key) => found[key])).toEqual(expected);
  if (!summary) return;
  expect([summary.start, summary.first, summary.last]).toEqual([start, first, last]);
  expect(Math.abs(summary.sum - sum)).toBeLessThanOrEqual(1e-12 * x.length * Math.max(-summary.min, summary.max));
  // The manifest steps by SeisIO's interval, which is rounded to the microsecond.
  const driftUs = fs > 0 ? x.length * Math.abs(1e6 / fs - Math.round(1e6 / fs)) : 0;
  expect(Math.abs(parseTime(summary.end) - parseTime(end))).toBeLessThanOrEqual(Math.ceil(driftUs));
}

function checkObject(object, { type, offset: _offset, compressed: _compressed, channels, data, ...fields }) {
  expect(object.constructor.name).toBe(type);
  if (channels) {
    const found = seisChannelsOf(object);
    expect(found.length).toBe(channels.length);
    found.forEach((channel, index) => checkChannel(channel, channels[index]));
    expect(mapValues(Object.entries(fields), (_, key) => listed(object[key]))).toEqual(fields);
  } else if (object instanceof SeisEvent) {
    checkObject(object.hdr, fields.hdr);
    checkObject(object.source, fields.source);
    checkObject(object.data, data);
  } else if (object instanceof PhaseCat) expect(listed(object)).toEqual(fields.phases);
  else expect(listed(object)).toEqual({ type, ...fields, ...(fields.ot && { ot: parseTime(fields.ot) }) });
}

const isCompressed = ({ objects }) => objects.some((object) => (object.data ?? object).compressed);

describe.skipIf(noCorpus())("native files that SeisIO.jl wrote", () => {
  test.each(entries)("$file reads as its manifest says", ({ file, version, objects, index }) => {
    const bytes = corpusBytes(file);
    expect(seisioFormat.detect(bytes.subarray(0, HEAD_BYTES), bytes.length)).toBeDefined();
    expect(seisioFormat.read(bytes, { file }).findings).toEqual([]);
    const read = decodeSeis(bytes, { file });
    expect([read.version, read.offsets]).toEqual([Number(version), objects.map(({ offset }) => offset)]);
    read.objects.forEach((object, number) => checkObject(object, objects[number]));
    expect([read.index.id.map(hex), read.index.p]).toEqual([index.id, index.p]);
    for (const key of ["ts", "te"])
      expect(read.index[key].map((us, at) => (index[key][at] === null ? null : Number(us)))).toEqual(index[key]);
  });

  test.each(entries.filter((entry) => entry.version === "0.54" && !isCompressed(entry)))(
    "$file is rewritten byte for byte, but for SeisIO's mistakes in the index",
    ({ file, index }) => {
      const bytes = Buffer.from(corpusBytes(file));
      const written = Buffer.concat(encodeSeis(decodeSeis(bytes, { file }).objects));
      // A channel without samples has no sample type here. The third in this file is Float64, and becomes Float32.
      if (file === "native/data-empty-channel.seis") bytes[48] = 0x31;
      const soundTimes = index.ts.length === index.id.length && !index.ts.includes(null);
      const end = soundTimes ? Infinity : Number(bytes.readBigInt64LE(bytes.length - 24));
      expect(written.subarray(0, end).toString("hex")).toBe(bytes.subarray(0, end).toString("hex"));
      const rewritten = decodeSeis(written, { file }).index;
      expect([rewritten.p, rewritten.ts.length, rewritten.te.length]).toEqual([
        index.p,
        index.p.length,
        index.p.length,
      ]);
    },
  );

  test.each(entries)("$file still matches its manifest after compression", ({ file, objects }) => {
    const written = Buffer.concat(encodeSeis(decodeSeis(corpusBytes(file), { file }).objects, { compress: true }));
    decodeSeis(written, { file }).objects.forEach((object, number) => checkObject(object, objects[number]));
  });

  test.each(entries)("windows of $file equal cuts of the whole", async ({ file }) => {
    const bytes = corpusBytes(file);
    const source = { name: file, size: bytes.length, read: async (at, length) => bytes.subarray(at, at + length) };
    const header = await readSeisHeader(source);
    const whole = seisChannelsOf(decodeSeis(bytes, { file }).objects[0]);
    const shape = ({ id, segments }) => [id, segments.map(({ startUs, samples }) => [startUs, sha256(samples)])];
    const thirds = whole
      .filter(({ sampleCount }) => sampleCount > 0)
      .map(({ startUs, lastUs }) => ({ startUs: (2 * startUs + lastUs) / 3, endUs: (startUs + 2 * lastUs) / 3 }));
    for (const span of [{ startUs: -Infinity, endUs: Infinity }, ...thirds]) {
      const window = await readSeisWindow(source, header, span);
      expect(window.map(shape)).toEqual(whole.map((channel) => shape(channel.cut(span))));
    }
  });

  test("ids hash as in Julia", () => {
    const { vectors } = corpusJson("native/hash-vectors.json");
    expect(vectors.map(({ text }) => hex(seisIdHash(text)))).toEqual(vectors.map(({ hash }) => hash));
  });

  test("a day of counts takes at most 1.2 times the room of SeisIO.jl's LZ4", () => {
    const file = "real/days/2018.224.00.00.00.000.TA.C26K..BHZ.R.mseed";
    const { channels } = mseedFormat.read(corpusBytes(file), { file });
    const written = Buffer.concat(encodeSeis([new SeisData(channels)], { compress: true }));
    expect(written.length).toBeLessThanOrEqual(1.2 * 5_625_193);
    expect(sha256(seisChannelsOf(decodeSeis(written, { file }).objects[0])[0].x)).toBe(sha256(channels[0].x));
  });
});
