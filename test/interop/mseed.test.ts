import { createHash } from "node:crypto";
import { parseTime, SeisChannel } from "@seisq/core";
import { encodeMseed, mseedFormat } from "@seisq/formats";
import { noiseCounts, noPython, python, seededRandom } from "@seisq/test-support";
import { describe, expect, test } from "vitest";

const digest = (samples) => createHash("sha256").update(Float64Array.from(samples)).digest("hex");
const startUs = parseTime("2023-12-31T23:59:50.123456");

describe.skipIf(noPython())("miniSEED 2 and ObsPy", () => {
  test("ObsPy reads the same ids, rates, times and samples that were written", async () => {
    const random = seededRandom(1);
    const kinds = [
      (length) => noiseCounts(length, 1, 6),
      (length) => noiseCounts(length, 2, 90_000),
      (length) => Float64Array.from({ length }, (_, at) => Math.floor((random() - 0.5) * 2 ** (at < 2000 ? 9 : 32))),
      (length) => Float32Array.from({ length }, random),
      (length) => Float64Array.from({ length }, random),
    ];
    const rates = [100, 128, 3, 0.1, 1 / 60, 19.5, Math.fround(39.99987), 48_000];
    const channels = kinds.flatMap((make, kind) =>
      rates.map((fs, index) => {
        const segments = [
          { startUs: index % 2 ? startUs : parseTime("1969-12-31T23:59:59.5"), samples: make(5000) },
          { startUs: parseTime("2025-01-01"), samples: make(1) },
        ];
        return new SeisChannel({ id: `XX.K${kind}.${index % 2 ? "00" : ""}.BHZ`, fs, segments });
      }),
    );
    const files = channels.map((channel, index) =>
      encodeMseed([channel], { recordLength: [256, 512, 4096][index % 3] }),
    );
    const found = await python(
      `
      import base64, hashlib, io, obspy, obspy.io.mseed, warnings
      def describe(trace):
          stats = trace.stats
          return [trace.id, stats.sampling_rate, stats.starttime.ns // 1000, hashlib.sha256(trace.data.astype("f8")).hexdigest()]
      warnings.simplefilter("error", obspy.io.mseed.InternalMSEEDWarning)
      print(json.dumps([[describe(trace) for trace in obspy.read(io.BytesIO(base64.b64decode(file)), "MSEED")] for file in args]))
      `,
      files.map((bytes) => Buffer.from(bytes).toString("base64")),
    );
    expect(found).toEqual(
      channels.map(({ id, fs, segments }) =>
        segments.map(({ startUs, samples }) => [id, expect.closeTo(fs, 12), startUs, digest(samples)]),
      ),
    );
  });

  test("what ObsPy writes is read, in each encoding and byte order", async () => {
    const random = seededRandom(2);
    const ragged = (bits) =>
      Array.from({ length: 3000 }, (_, at) => Math.floor((random() - 0.5) * 2 ** (1 + ((at >> 5) % bits))));
    const cases = [
      ["STEIM1", "i4", ragged(30)],
      ["STEIM2", "i4", ragged(28)],
      ["STEIM2", "i4", ragged(9)],
      ["INT16", "i2", ragged(16)],
      ["INT32", "i4", ragged(32)],
      ["FLOAT32", "f4", ragged(20).map((value) => value / 8)],
      ["FLOAT64", "f8", ragged(20).map((value) => value / 7)],
    ].flatMap((each) => ["<", ">"].map((order) => [...each, order]));
    const files = await python(
      `
      import base64, io, numpy, obspy
      def written(encoding, dtype, values, order):
          header = {"station": "A", "sampling_rate": 40, "starttime": obspy.UTCDateTime("2023-12-31T23:59:50.123456")}
          file = io.BytesIO()
          obspy.Trace(numpy.array(values, dtype), header).write(file, "MSEED", encoding=encoding, byteorder=order, reclen=256)
          return base64.b64encode(file.getvalue()).decode()
      print(json.dumps([written(*case) for case in args]))
      `,
      cases,
    );
    const found = files.map((text) => {
      const { channels, findings } = mseedFormat.read(Buffer.from(text, "base64"), { file: "test" });
      return [findings, channels[0].segments.map(({ startUs, samples }) => [startUs, digest(samples)])];
    });
    expect(found).toEqual(cases.map(([, , values]) => [[], [[startUs, digest(values)]]]));
  });
});
