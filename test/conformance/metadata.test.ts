import { evaluateResponse, fctoresp, PZResp64, respA0, resptofc } from "@seisq/core";
import { guessFormat, readContents, summarizeEpochs } from "@seisq/formats";
import { corpusBytes, corpusJson, noCorpus } from "@seisq/test-support";
import { describe, expect, test } from "vitest";

const entries = [
  ...[...corpusJson("metadata/manifest.json"), ...corpusJson("real/metadata.json")].filter(
    ({ format }) => format !== "quakeml",
  ),
  ...corpusJson("field/manifest.json").filter(({ format }) => format === "scml"),
];

const inOrder = (roots) => roots?.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]) ?? null;

/** The same value, with each number replaced by a matcher that allows for rounding. */
function about(value) {
  if (Array.isArray(value)) return value.map(about);
  return typeof value === "number" ? expect.closeTo(value, 9 - Math.log10(Math.abs(value) || 1)) : value;
}

describe.skipIf(noCorpus())("station metadata of the corpus", () => {
  test.each(entries)("$file reads as its manifest says", async ({ file, format, channelCount, channels }) => {
    const bytes = corpusBytes(file);
    const read = await readContents(bytes, { file, want: "metadata" });
    expect(read.format.name).toBe(format);
    expect(guessFormat(bytes, bytes.length)?.format.name).toBe(file.endsWith("full.seed") ? "mseed" : format);
    expect(read.findings.filter(({ kind }) => kind === "damaged")).toEqual([]);
    expect(read.epochs).toHaveLength(channelCount);
    const summaries = summarizeEpochs(read.epochs);
    for (const { response, ...expected } of channels) {
      const index = summaries.findIndex(({ id, start }) => id === expected.id && start === expected.start);
      expect(index, `${expected.id} from ${expected.start}`).not.toBe(-1);
      for (const [key, value] of Object.entries(expected)) {
        const arrange = format === "sacpz" && ["poles", "zeros"].includes(key) ? inOrder : (same) => same;
        expect(arrange(summaries[index][key]), `${key} of ${expected.id}`).toEqual(about(arrange(value)));
      }
      for (const [frequencyHz, amplitude, phase] of response ?? []) {
        const { re, im } = evaluateResponse(read.epochs[index].response, [frequencyHz]);
        const error = Math.hypot(re[0] - amplitude * Math.cos(phase), im[0] - amplitude * Math.sin(phase));
        expect(error / amplitude, `${expected.id} at ${frequencyHz} Hz`).toBeLessThan(1e-4);
      }
    }
  });

  test("a full SEED volume gives its waveforms unless metadata is wanted", async () => {
    const file = "metadata/dataless/arclink_full.seed";
    const { format, channels } = await readContents(corpusBytes(file), { file });
    expect([format.name, channels.map(({ id }) => id)]).toEqual(["mseed", ["GR.FUR..BHE"]]);
  });
});

describe.skipIf(noCorpus())("geophones of the corpus", () => {
  const { groups } = corpusJson("processing/cases.json", { groups: { geophone: { cases: [] } } });

  test.each(groups.geophone.cases)("$input.fc Hz with damping $input.c", ({ input, expected }) => {
    const resp = fctoresp(input.fc, input.c);
    expect([resp.z, inOrder(resp.p)]).toEqual(about([expected.zeros, inOrder(expected.poles)]));
    expect(respA0(new PZResp64({ ...resp, f0: input.f0 })).a0).toEqual(about(expected.a0));
    expect(resptofc(new PZResp64({ p: expected.poles }))).toEqual(about(input.fc));
  });
});
