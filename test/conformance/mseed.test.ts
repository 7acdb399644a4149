import { parseTime } from "@seisq/core";
import { HEAD_BYTES, mseed3Format, mseedFormat, summarizeChannels } from "@seisq/formats";
import { corpusBytes, corpusJson, noCorpus } from "@seisq/test-support";
import { describe, expect, test } from "vitest";

const entries = [...corpusJson("waveforms/manifest.json"), ...corpusJson("real/manifest.json")];
const isMseed = ({ format }) => format === "mseed" || format === "mseed3";
const detecting = (bytes) =>
  [mseedFormat, mseed3Format].filter((format) => format.detect(bytes.subarray(0, HEAD_BYTES), bytes.length));

describe.skipIf(noCorpus())("miniSEED of the corpus", () => {
  test.each(entries.filter(isMseed))("$file reads as its manifest says", ({ file, format, channels, damaged }) => {
    const bytes = corpusBytes(file);
    const formats = detecting(bytes);
    expect(formats.map(({ name }) => name)).toEqual([format]);
    const read = formats[0].read(bytes, { file });
    expect(read.findings.filter(({ kind }) => kind === "damaged").length > 0).toBe(damaged ?? false);

    const summaries = summarizeChannels(read.channels);
    expect(summaries.map(({ id }) => id)).toEqual(channels.map(({ id }) => id));
    for (const [index, { fs, start, end, sum, ...exact }] of channels.entries()) {
      const found = summaries[index];
      expect(found).toMatchObject(exact);
      expect(Math.abs(found.fs / fs - 1)).toBeLessThanOrEqual(1e-6);
      expect(Math.abs(parseTime(found.start) - parseTime(start))).toBeLessThanOrEqual(1);
      expect(Math.abs(parseTime(found.end) - parseTime(end))).toBeLessThanOrEqual(0.5e6 / fs);
      const rounding = Number.isInteger(sum) ? 0 : 1e-12 * exact.n * Math.max(-exact.min, exact.max);
      expect(Math.abs(found.sum - sum)).toBeLessThanOrEqual(rounding);
    }
  });

  test("no file of another format is taken for miniSEED", () => {
    const others = entries.filter((entry) => !isMseed(entry)).map(({ file }) => file);
    expect(others.length).toBeGreaterThan(0);
    expect(others.filter((file) => detecting(corpusBytes(file)).length > 0)).toEqual([]);
  });
});
