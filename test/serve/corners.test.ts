// The dashboard on archives that are long, damaged, changing or not there yet.
import { dayOf } from "@seisq/core";
import { eventually, kill, noRedis, seisq } from "@seisq/test-support";
import { truncateSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { slowly, startCluster, summaryOf, withModule } from "../cluster/kit.js";
import { dateOf } from "../health/kit.js";
import { at, noise, Project, records, sensorEpoch, signal, Z } from "../jobs/kit.js";
import { after, sensorProject } from "../labels/kit.js";
import { cellOf, inkIn, noChromium, picture, shows, useBrowser } from "./browser.js";
import { serve } from "./kit.js";

describe.skipIf(noChromium())("the dashboard", () => {
  const open = useBrowser();
  async function openAt(location: string, hash: string, ...args: string[]) {
    const { url, stop } = await serve(location, args);
    const page = await open(`${url}/#/${hash}`);
    onTestFinished(stop);
    return page;
  }

  test("with more days than pixels the worst state wins, and filters and keys reach each cell", async () => {
    const project = new Project();
    await project.archive.setRecipe({ steps: [] });
    const writer = project.archive.days.account.writer();
    const ids = ["XX.S03..UHZ", "XX.S04..BHZ", "XX.S04..UHZ"];
    for (const [row, id] of ids.entries()) {
      const stateOn = (day: number) =>
        row === 1 && day === 1501
          ? ({ state: "absent", coverage: 0 } as const)
          : ({ state: "complete", coverage: 1 } as const);
      await writer.record(
        ...Array.from({ length: 3000 }, (_, day) => ({ id, day: dayOf(at(day - 3000)), reason: "", ...stateOn(day) })),
      );
    }
    await writer.close();
    const page = await openAt(project.path("out"), "map");
    await shows(page, "1 absent");
    const [colours, columns] = await page.locator(".cells canvas").evaluate((canvas: HTMLCanvasElement) => {
      const rowOf = (row: number) =>
        new Uint32Array(canvas.getContext("2d").getImageData(0, row, canvas.width, 1).data.buffer);
      return [[0, 1, 2].map((row) => new Set(rowOf(row)).size), canvas.width] as const;
    });
    expect([colours, columns < 1000]).toEqual([[1, 2, 1], true]);
    await page.mouse.move(...(await cellOf(page, [3, columns], 1, Math.floor((1501 * columns) / 3000))));
    await shows(page, `${ids[1]}, ${dateOf(1501 - 3000)}: absent`);

    const shown = () => page.locator(".ids a").allTextContents();
    for (const [search, expected] of [
      ["S03", [ids[0]]],
      ["*UHZ", [ids[0], ids[2]]],
      ["", ids],
    ] as const) {
      await page.getByLabel("Channels").fill(search);
      expect(await shown()).toEqual(expected);
    }
    await page.getByLabel("State", { exact: false }).first().selectOption("absent");
    expect(await shown()).toEqual([ids[1]]);

    await page.getByLabel("State", { exact: false }).first().selectOption("");
    await page.getByLabel("Colour by").focus();
    for (const key of ["Tab", "End", "ArrowLeft", "ArrowDown"]) await page.keyboard.press(key);
    await shows(page, `${ids[2]}, ${dateOf(-2)}: complete`);
    await page.keyboard.press("Enter");
    await page.waitForURL(`**/waveform?id=${ids[2]}&day=${dateOf(-2)}`);
  });

  test("a job's outputs are served before they are made, and an open page follows the runs", async () => {
    const project = new Project({
      output: undefined,
      outputs: [{ output: "raw" }, { output: "level", steps: ["demean"] }],
    });
    const page = await openAt(project.file(), "map");
    await shows(page, "has not been made yet");
    await project.days(noise(Z, at(0), 86_400, 0.1)).run();
    await shows(page, "1 complete");
    await project.days(noise(Z, at(1), 40_000, 0.1)).run();
    await shows(page, "1 partial");
    await page.getByLabel("Archive").selectOption("level");
    await page.getByRole("link", { name: "partial" }).click();
    await shows(page, /demean/);
  });

  test("a waveform takes a typed date, zooms out onto its data, lists gaps and filled spans, and outlives a damaged file", async () => {
    const project = new Project({ steps: [{ ungap: { maxGapSeconds: 100 } }] });
    project.write(
      "in/a.mseed",
      records([noise(Z, at(0), 10_000), noise(Z, at(0, 10_050), 9950), noise(Z, at(0, 30_000), 56_400 + 86_400)]),
    );
    await project.run();
    const page = await openAt(project.path("out"), `waveform?day=${dateOf(1)}`);
    await shows(page, "0 gaps");
    const addresses: string[] = [];
    page.on("framenavigated", () => addresses.push(new URL(page.url()).hash));
    await page.getByLabel("Day").focus();
    await page.keyboard.type("12302021", { delay: 30 });
    await shows(page, "1 gap");
    expect(addresses).toEqual([`#/waveform?id=${Z}&day=2021-12-30`]);
    expect(await page.locator("tr:has(a)").allInnerTexts()).toEqual([
      expect.stringMatching(/T05:33:20.*T08:20:00.*2 h 46 min/),
      expect.stringMatching(/T02:46:40.*T02:47:30.*50 s/),
    ]);
    await picture(page, "gaps");
    await page.getByRole("link", { name: "Show" }).last().click();
    await shows(page, "2 min 30 s, 150 samples, 0 gaps");
    await picture(page, "filled");
    await page.getByRole("button", { name: "Whole day" }).click();
    await shows(page, "1 d 0 h");
    await page.getByRole("button", { name: "Zoom out" }).click();
    await shows(page, "2 d 0 h");
    expect([page.url(), await page.getByRole("button", { name: "Zoom out" }).isDisabled()]).toEqual([
      expect.stringContaining("start=2021-12-30T00:00:00"),
      true,
    ]);

    const [{ key }] = await project.archive.filesOf(Z);
    truncateSync(project.path("out", key), 3000);
    const damaged = await openAt(project.path("out"), new URL(page.url()).hash.slice(2));
    await shows(damaged, "What could not be read is shown as a gap");
    expect(await inkIn(damaged, "#waveform")).toBeGreaterThan(10_000);
  });

  test("a flat channel has no spectrum drawn, and missing spectra are given their real reason", async () => {
    const [flat, unknown, brief] = ["XX.FLAT..LHZ", "XX.NEW..LHZ", "XX.BRIEF..LHZ"];
    const project = new Project().metadata(sensorEpoch(flat, 1e9, 1), sensorEpoch(brief, 1e9, 1));
    await project
      .days(
        signal(flat, at(0), 7200, 1, () => 5),
        noise(unknown, at(0), 7200),
        noise(brief, at(0), 600),
      )
      .run();
    const page = await openAt(project.path("out"), `quality?id=${flat}`);
    await shows(page, 'Give the job "products: [psd]"');
    await project.run({}, { products: ["psd"] });
    await page.reload();
    await shows(page, "The samples are constant in 3 of 3 windows");
    expect(await page.locator(".spectra, #density").count()).toBe(0);
    for (const [id, reason] of [
      [unknown, "it has no response"],
      [brief, "long enough"],
    ]) {
      await page.getByLabel("Channel").selectOption(id);
      await shows(page, new RegExp(`This day has no spectra: .*${reason}`));
    }
  });

  test("orphaned events are flagged, and those without samples are listed", async () => {
    const catalog = (...lines: [string, number][]) =>
      [
        "id,time,latitude,longitude,depth",
        ...lines.map(([id, seconds]) => `${id},${after(seconds)},45.5,-121.25,10`),
      ].join("\n");
    const project = sensorProject({ catalog: "quakes.csv" }, {}, { export: undefined });
    await project.write("quakes.csv", catalog(["kept", 0], ["withdrawn", 500], ["unrecorded", 50_000])).run();
    await project.write("quakes.csv", catalog(["kept", 0], ["unrecorded", 50_000])).run();
    const page = await openAt(project.path("out"), "events");
    await shows(page, "3 events, 1 without samples");
    expect(await page.locator("tr:has(td)").allInnerTexts()).toEqual(
      expect.arrayContaining(
        [/^kept.*complete/s, /^withdrawn.*orphaned/s, /^unrecorded.*absent/s].map((row) => expect.stringMatching(row)),
      ),
    );
    await page.getByRole("link", { name: "withdrawn" }).click();
    await shows(page, "This event is orphaned");
  });

  test("report --html gives the reason of a day with a corrupt record", async () => {
    const project = new Project().days(noise(Z, at(0), 86_400));
    await project.edit(project.sds(Z, 0), (bytes) => bytes.fill(0xff, 5 * 512 + 100, 5 * 512 + 200)).run();
    await seisq(["report", "out", "--html", "report.html"], { cwd: project.folder });
    const page = await open(`file://${project.path("report.html")}`);
    const [{ reason }] = await project.rows();
    expect(reason).toContain("2560");
    expect(await page.locator("h2:text('Failures') + table").innerText()).toContain(reason);
  });

  test.skipIf(noRedis())(
    "a run without workers shows as stalled, and stays with its outcome, in status too",
    async () => {
      const cluster = await startCluster();
      const project = withModule(12, `${slowly(150)} if (id !== "XX.S0..BHZ") throw new Error("no good");`);
      const page = await openAt(project.path("out"), "cluster", "--redis", cluster.redis.url);
      const status = async () => (await seisq(["status", "--redis", cluster.redis.url])).stdout;
      const first = await cluster.worker("--allow-modules", "--lease", "1");
      const run = cluster.run(project.file());
      await eventually("progress", async () => (await cluster.status()).runs[0]?.progress?.done > 0);
      await kill(first.child, "SIGTERM");
      await shows(page, /stalled: no worker is listening/);
      expect(await page.locator("tr:has(progress)").innerText()).toMatch(/\d+ of 24 shards\s+\d+\s+\w+-\w+\s/);
      expect(await page.locator("th").allTextContents()).toEqual(
        expect.arrayContaining(["shards failed", "tasks waiting"]),
      );
      expect(await status()).toMatch(/stalled at \d+ of 24 shards: no worker is listening/);
      await picture(page, "stalled");

      await cluster.worker("--allow-modules");
      expect(await summaryOf(run)).toMatchObject({ status: 1, failed: 22 });
      await shows(page, "failed: 2 shards done, 22 failed");
      await shows(page, "no good");
      expect(await status()).toContain("failed: 2 shards done, 22 failed");
      await picture(page, "cluster");
      await cluster.redis.stop();
      await shows(page, "cannot use Redis");
    },
  );
});
