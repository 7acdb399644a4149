import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { encodeQuakeMl, readContents, summarizeEvents, summarizePicks } from "@seisq/formats";
import { corpusBytes, corpusJson, corpusPath, noCorpus, noPython, python, tempFolder } from "@seisq/test-support";
import { describe, expect, test } from "vitest";

const entries = ["metadata/manifest.json", "real/metadata.json", "legacy/manifest.json"]
  .flatMap((manifest) => corpusJson(manifest))
  .filter(({ format }) => format === "quakeml" || format === "uwpf");

const read = (file) => readContents(corpusBytes(file), { file });

/** The manifests round positions to six decimals. */
const rounded = (event) =>
  Object.fromEntries(
    Object.entries(event).map(([key, value]) => [key, typeof value === "number" ? expect.closeTo(value, 5.9) : value]),
  );

describe.skipIf(noCorpus())("catalogues of the corpus", () => {
  test.each(entries)("$file reads as its manifest says", async (entry) => {
    const { format, events, findings } = await read(entry.file);
    expect(format.name).toBe(entry.format);
    expect(findings.filter(({ kind }) => kind === "damaged")).toEqual([]);
    expect(events).toHaveLength(entry.eventCount);
    const summaries = summarizeEvents(events);
    for (const expected of entry.events) {
      const summary = summaries.find(({ id }) => id === expected.id);
      expect(summary).toMatchObject(rounded(expected));
      expect(summary.momentTensor).toEqual(expected.momentTensor);
    }
    if (entry.format !== "uwpf") return;
    expect(summarizePicks(events)).toEqual(entry.picks);
    const { misc } = events[0].hdr;
    const durations = misc.get("durationIds").map((id, index) => [id, misc.get("durations")[index]]);
    expect(Object.fromEntries(durations)).toEqual(entry.durations);
  });

  test.skipIf(noPython())(
    "ObsPy finds our QuakeML valid, and the same events and picks in it and its source",
    async () => {
      const folder = tempFolder();
      const cases = await Promise.all(
        entries.map(async ({ file, format }, index) => {
          const { events } = await read(file);
          const path = join(folder, `${index}.xml`);
          writeFileSync(path, encodeQuakeMl(events));
          return { events, path, source: format === "quakeml" ? corpusPath(file) : path };
        }),
      );
      const seen = await python(
        `
      from obspy import read_events
      from obspy.io.quakeml.core import _validate
      def picks(catalog):
          return sorted(f"{p.waveform_id.station_code} {p.time}" for e in catalog for p in e.picks)
      def summary(e):
          o, m, f = e.preferred_origin(), e.preferred_magnitude(), e.preferred_focal_mechanism()
          t = f.moment_tensor.tensor if f and f.moment_tensor else None
          return [str(o.time) if o else None, o.latitude if o else None, round(o.depth, 3) if o else None,
                  m.mag if m else None, t.m_rp if t else None]
      def case(path, source):
          ours = read_events(path)
          return dict(valid=_validate(path), events=[summary(e) for e in ours], picks=picks(ours),
                      sourcePicks=picks(read_events(source)))
      print(json.dumps([case(*each) for each in args]))`,
        cases.map(({ path, source }) => [path, source]),
      );
      cases.forEach(({ events, source }, index) => {
        const picks = summarizePicks(events)
          .map(({ id, time }) => `${id.split(".")[1]} ${time}`)
          .sort();
        const values = summarizeEvents(events).map(({ time, lat, depthKm, mag, momentTensor }) => {
          return [
            time,
            lat,
            depthKm === null ? null : expect.closeTo(depthKm * 1000, 2),
            mag,
            momentTensor?.mrp ?? null,
          ];
        });
        expect(seen[index], source).toEqual({ valid: true, events: values, picks, sourcePicks: picks });
      });
    },
  );
});
