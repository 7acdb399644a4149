// Random changes to the source, the metadata and the settings, with whole and narrowed runs between them.
import { seededRandom } from "@seisq/test-support";
import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { at, besideRebuild, idOf, noiseDays, placed, Project, records, SMALL } from "./kit.js";

const SEEDS = Array.from({ length: Number(process.env.SEISQ_CORRELATION_SEEDS ?? 3) }, (_, seed) => seed + 1);
const STATIONS = [0, 1, 2];
/** They lie on both sides of the start of a period of 8 days. */
const DAYS = [0, 1, 2, 3];
const ANGLES = { Z: {}, N: { azimuth: 0, dip: 0 }, E: { azimuth: 90, dip: 0 } };

test.each(SEEDS)(
  "after any changes, a run with --prune leaves what a run from nothing makes (seed %i)",
  async (seed) => {
    const random = seededRandom(seed);
    const pick = <T>(values: T[]) => values[Math.floor(random() * values.length)];
    const dateOf = (day: number) => new Date(at(day) / 1000).toISOString().slice(0, 10);
    const choices = {
      components: [["ZZ"], ["ZZ", "ZN", "EE"], ["RR", "ZT"], ["ZZ", "TT"]],
      auto: [false, true],
      distanceKm: [undefined, [0, 15], [15, 99]],
      normalize: ["none", "clip"],
      stacks: [["all"], ["all", "2d"], ["3d"]],
      stackMethod: ["linear", "pws"],
      dvv: [undefined, { lagSeconds: [40, 180] }, { lagSeconds: [40, 180], reference: [dateOf(0), dateOf(2)] }],
    };
    const correlate = {
      ...SMALL,
      ...Object.fromEntries(Object.entries(choices).map(([key, values]) => [key, pick<unknown>(values)])),
    };
    const project = new Project({ store: pick([true, false]), correlate });
    const places = STATIONS.map((station) => station);
    const writeMetadata = () =>
      project.metadata(
        ...STATIONS.flatMap((station) =>
          Object.entries(ANGLES).map(([letter, angles]) => placed(idOf(station, letter), places[station], 0.1, angles)),
        ),
      );
    const anyFile = () => [idOf(pick(STATIONS), pick(Object.keys(ANGLES))), pick(DAYS)] as const;
    const write = (id: string, day: number, share = 1) =>
      project.write(project.sds(id, day), records(noiseDays(id, day, share, 1 + Math.floor(1e6 * random()))));
    for (const station of STATIONS)
      for (const letter in ANGLES) for (const day of DAYS) if (random() < 0.9) write(idOf(station, letter), day);
    writeMetadata();

    const changes = [
      () => write(...anyFile(), pick([1, 0.5])),
      () => rmSync(project.path(project.sds(...anyFile())), { force: true }),
      () => ((places[pick(STATIONS)] = pick([0, 1, 2, 3])), writeMetadata()),
      (key = pick(Object.keys(choices))) => (correlate[key] = pick<unknown>(choices[key])),
    ];
    const runs = [
      () => project.run({ prune: random() < 0.3 }),
      (day = pick(DAYS)) => project.run({ prune: random() < 0.3 }, { start: dateOf(day), end: dateOf(day + 1) }),
      () => project.run({}, { exclude: `XX.S${pick(STATIONS)}` }),
    ];
    await project.run();
    for (let step = 0; step < 6; step++) {
      for (let count = 0; count < 3; count++) pick(changes)();
      expect(await pick(runs)()).toMatchObject({ errors: [] });
    }
    expect(await project.run({ prune: true })).toMatchObject({ ok: true });
    expect((await project.run()).correlations).toMatchObject({ done: 0, orphaned: 0, stacks: 0, dvv: 0 });
    const [results, rebuilt] = await besideRebuild(project, correlate["stacks"]);
    expect(results).toEqual(rebuilt);
  },
);
