// Time and rate, boundaries, and damaged input, each through a whole job.
import { filledSpans, SeisChannel } from "@seisq/core";
import { encodeSac, scanRecords } from "@seisq/formats";
import { seededRandom } from "@seisq/test-support";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { at, BANDPASS, N, noise, Project, records, timed, Z } from "./kit.js";

const split = (bytes: Uint8Array) =>
  Array.from({ length: bytes.length / 512 }, (_, index) => bytes.subarray(512 * index, 512 * (index + 1)));

describe("time and rate", () => {
  test.each([{ steps: [] }, { steps: [BANDPASS] }])(
    "offsets of late records do not add up, with steps $steps",
    async ({ steps }) => {
      const pieces = Array.from({ length: 60 }, (_, index) => noise(Z, at(1, -3000 + 100.2 * index), 100, 1, index));
      const project = new Project({ steps }).write("in/a", records(pieces));
      await project.run();
      const [stored, own] = [timed(await project.stored()), timed(pieces)];
      expect(stored).toHaveLength(own.length);
      expect(Math.max(...stored.map(([timeUs], index) => Math.abs(timeUs - own[index][0])))).toBeLessThanOrEqual(
        500_000,
      );
      if (steps.length === 0) expect(stored.map(([, value]) => value)).toEqual(own.map(([, value]) => value));
      const [first] = await project.stored();
      expect(first.sampleCount).toBe(own.filter(([timeUs]) => timeUs < at(1)).length);
      expect(first.notes.join()).toMatch(/grid/);
    },
  );

  test("merging does not depend on how records are ordered, repeated or divided among files", async () => {
    const all = split(
      records([noise(Z, at(1, -2000), 2500), noise(Z, at(1, 700.3), 900, 1, 2), noise(Z, at(1, 1500.3), 400, 1, 3)]),
    );
    const plain = new Project().write("in/a", Buffer.concat(all));
    await plain.run();
    const placing = fc.array(fc.tuple(fc.nat(3), fc.double({ noNaN: true }), fc.boolean()), {
      minLength: all.length,
      maxLength: all.length,
    });
    await fc.assert(
      fc.asyncProperty(placing, async (places) => {
        const copies = places
          .flatMap(([file, order, twice], index) => [
            { file, order, index },
            ...(twice ? [{ file: 3 - file, order: -order, index }] : []),
          ])
          .sort((a, b) => a.order - b.order);
        const project = new Project();
        for (const name of [0, 1, 2, 3])
          project.write(
            `in/${name}`,
            Buffer.concat(copies.filter(({ file }) => file === name).map(({ index }) => all[index])),
          );
        await project.run();
        expect(timed(await project.stored())).toEqual(timed(await plain.stored()));
      }),
      { seed: 7, numRuns: 15 },
    );
  });

  test("rates that differ in the seventh digit join with a note, and a real change stays apart", async () => {
    const project = new Project().write(
      "in/a",
      records([noise(Z, at(0), 100, 40), noise(Z, at(0, 100), 100, 40.00001), noise(Z, at(0, 200), 100, 100)], {
        version: 3,
      }),
    );
    await project.run();
    const stored = await project.stored();
    expect(stored.map(({ fs, segments, sampleCount }) => [fs, segments.length, sampleCount])).toEqual([
      [40, 1, 8000],
      [100, 1, 10_000],
    ]);
    expect((await project.rows())[0].reason).toContain("had a slightly different rate");
  });

  test.each([128, 3])("at %i Hz the last sample of a day is on time, also with margins", async (fs) => {
    const project = new Project({ steps: [{ filter: { type: "highpass", low: 0.5 } }] }).write(
      "in/a",
      records(noise(Z, at(1, -7200), 7300, fs)),
    );
    await project.run();
    const [first, second] = await project.stored();
    // Records state their starts to the microsecond, and no closer.
    expect(Math.abs(second.startUs - at(1))).toBeLessThanOrEqual(1);
    expect([first.lastUs, first.sampleCount, second.sampleCount]).toEqual([at(1, -1 / fs), 7200 * fs, 100 * fs]);
  });

  test("a 250 Hz channel keeps its rate, count and end through SAC's 32-bit interval", async () => {
    const channel = noise(Z, at(0, 80_000), 6400, 250);
    const project = new Project().write("in/a.sac", encodeSac(channel)[0].bytes);
    await project.run();
    expect((await project.stored()).map(({ fs, sampleCount, lastUs }) => [fs, sampleCount, lastUs])).toEqual([
      [250, 1_600_000, at(1, -0.004)],
    ]);
  });

  test("through a leap second no sample vanishes unreported", async () => {
    // The record before midnight holds the 61st second too, so by its own time it overlaps the next by one second.
    const [before, after] = [noise(Z, at(2, -20), 21, 10), noise(Z, at(2), 20, 10, 2)];
    const project = new Project().write("in/a", records([before, after]));
    const { warnings } = await project.run();
    expect(timed(await project.stored())).toHaveLength(400);
    expect(warnings.join()).toContain("10 samples");
  });
});

describe("boundaries, gaps and overlaps", () => {
  test("the first minutes of a day are found in the file of the day before", async () => {
    const channel = noise(Z, at(1, -600), 3000);
    const project = new Project({ start: "2021-12-31" });
    project
      .write(project.sds(Z, 0), records(channel.cut({ startUs: 0, endUs: at(1, 300) })))
      .write(project.sds(Z, 1), records(channel.cut({ startUs: at(1, 300), endUs: at(2) })));
    await project.run();
    expect(timed(await project.stored())).toEqual(timed([channel.cut({ startUs: at(1), endUs: at(2) })]));
  });

  test.each([[[]], [[BANDPASS]], [[{ resample: { rate: 0.5 } }]]])(
    "data that ends at midnight makes no file for the next day: %j",
    async (steps) => {
      const project = new Project({ steps }).days(noise(Z, at(1, -1000), 1000), noise(N, at(1, -1000), 1001));
      await project.run();
      expect([
        (await project.stored(Z)).length,
        (await project.stored(N)).map(({ sampleCount }) => sampleCount).at(-1),
      ]).toEqual([1, 1]);
    },
  );

  test.each([
    "demean",
    "detrend",
    "taper",
    "nanfill",
    "envelope",
    BANDPASS,
    { resample: { rate: 2 } },
    { normalize: {} },
    { whiten: { low: 0.05, high: 0.2 } },
  ])("a segment of one sample goes through %j", async (step) => {
    const project = new Project({ steps: [step] }).write(
      "in/a",
      records([noise(Z, at(0), 1), noise(Z, at(0, 10), 300), noise(Z, at(0, 400), 1)]),
    );
    expect(await project.run()).toMatchObject({ done: 1, ok: true });
    const { segments, x } = await project.joined();
    expect(segments.map(({ startUs }) => startUs)).toEqual([at(0), at(0, 10), at(0, 400)]);
    expect(x.every(Number.isFinite)).toBe(true);
  });

  test("a switch between integers and floats, and counts above 2^24, change no value", async () => {
    const values = [
      [1, 2, 3],
      [0.5, -1.25, 7],
      [2 ** 24 + 1, 1 - 2 ** 31, 2 ** 31 - 1],
    ];
    const project = new Project().write(
      "in/a",
      records(values.map((x, index) => new SeisChannel({ id: Z, fs: 1, startUs: at(0, 3 * index), x }))),
    );
    await project.run();
    expect([...(await project.joined()).x]).toEqual(values.flat());
  });

  test("filled samples are told from measured ones, also across midnight", async () => {
    const project = new Project({ steps: [{ ungap: { maxGapSeconds: 100 } }] }).write(
      "in/a",
      records([noise(Z, at(1, -500), 480), noise(Z, at(1, 30), 500)]),
    );
    await project.run();
    expect((await project.joined()).segments).toHaveLength(1);
    expect((await project.stored()).map(filledSpans)).toEqual([
      [{ startUs: at(1, -20), endUs: at(1) }],
      [{ startUs: at(1), endUs: at(1, 30) }],
    ]);
    expect((await project.rows()).map(({ samples, reason }) => [samples, /fill/.test(reason)])).toEqual([
      [480, true],
      [500, true],
    ]);
  });
});

describe("damaged input and resources", () => {
  test("garbage and a bad record cost only their own bytes, which are listed", async () => {
    const channel = noise(Z, at(0), 5000);
    const all = split(records(channel));
    const bad = Buffer.from(all[5]).fill(0x55, 200, 260);
    const project = new Project()
      .write(
        "in/a",
        Buffer.concat([...all.slice(0, 2), Buffer.alloc(333, "?"), ...all.slice(2, 5), bad, ...all.slice(6)]),
      )
      .days(noise(N, at(0), 10));
    const { done, ok, errors } = await project.run();
    const { startUs, sampleCount } = scanRecords(all[5], { file: "" });
    expect([done, ok]).toEqual([2, false]);
    expect(timed(await project.stored())).toEqual(
      timed([channel]).filter(([timeUs]) => timeUs < startUs[0] || timeUs >= startUs[0] + sampleCount[0] * 1e6),
    );
    for (const place of ["in/a, byte 1024", `in/a, byte ${5 * 512 + 333}`]) {
      expect(errors.join()).toContain(place);
      expect((await project.rows()).find(({ id }) => id === Z).reason).toContain(place);
    }
  });

  test("of a file that ends mid-record, whole records are used now and the rest on the next run", async () => {
    const channel = noise(Z, at(0), 5000);
    const bytes = records(channel);
    const project = new Project().write("in/a", bytes.subarray(0, 2048 + 300));
    expect(await project.run()).toMatchObject({ done: 1, ok: true });
    expect((await project.joined()).sampleCount).toBe(
      scanRecords(bytes.subarray(0, 2048), { file: "" }).sampleCount.reduce((a, b) => a + b),
    );
    project.append("in/a", bytes.subarray(2048 + 300));
    expect(await project.run()).toMatchObject({ done: 1, ok: true });
    expect(timed(await project.stored())).toEqual(timed([channel]));
  });

  test("no state carries over between files, in whichever order one thread reads them", async () => {
    const kinds = [{ recordLength: 256 }, { recordLength: 4096 }, { version: 3 }, {}];
    const channels = kinds.map((_, index) => noise(`XX.S${index}..BHZ`, at(0, index), 3000 + 700 * index, 1, index));
    const random = seededRandom(3);
    for (let round = 0; round < 4; round++) {
      const project = new Project();
      channels.forEach((channel, index) =>
        project.write(
          `in/${random()}`,
          Buffer.concat([records(channel, kinds[index]), Buffer.alloc(index === round ? 100 : 0, 1)]),
        ),
      );
      await project.run();
      for (const channel of channels) expect(timed(await project.stored(channel.id))).toEqual(timed([channel]));
    }
  });

  test("a day of 20,000 fragments is kept whole", async () => {
    const whole = noise(Z, at(0), 80_000, 5);
    const fragments = whole.with({
      segments: Array.from({ length: 20_000 }, (_, index) => ({
        startUs: at(0, 4 * index),
        samples: whole.x.subarray(20 * index, 20 * index + 15),
      })),
    });
    const project = new Project().write("in/a", records(fragments, { recordLength: 256 }));
    await project.run();
    expect(timed(await project.stored())).toEqual(timed([fragments]));
    expect((await project.rows())[0]).toMatchObject({ gaps: 20_000, samples: 300_000 });
  });

  test("a record dated decades away is one more shard, and no gap to it is filled or listed", async () => {
    const project = new Project({ steps: ["ungap"] }).write(
      "in/a",
      records([noise(Z, at(0), 100), noise(Z, at(-15_000), 100)]),
    );
    expect(await project.run()).toMatchObject({ done: 2, absent: 0 });
    expect((await project.stored()).map(({ sampleCount }) => sampleCount)).toEqual([100, 100]);
  });

  test("a file that cannot be read is reported by every run, and fails nothing else", async () => {
    const project = new Project()
      .days(noise(Z, at(0), 100))
      .write("in/cut.seis", "SEISIO\x71\x3d\x0a\x3f\xff\xff\xff\x7f");
    for (const done of [1, 0])
      expect(await project.run()).toMatchObject({ done, ok: false, errors: [expect.stringContaining("cut.seis")] });
  });
});
