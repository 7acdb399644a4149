// With SEISQ_SCREENSHOTS set to a folder, each view is also saved there as a picture.
import { Archive } from "@seisq/archive";
import { dayOf, parseTime } from "@seisq/core";
import { findProgram, lacks, noRedis, seisq, seisqJson, tempFolder } from "@seisq/test-support";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { chromium, type Browser, type Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { startCluster } from "../cluster/kit.js";
import { serve } from "./kit.js";

const executablePath = findProgram("chromium", "chromium-browser", "google-chrome");
const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';

describe.skipIf(lacks(executablePath, "Chromium"))("the dashboard", () => {
  const folder = tempFolder();
  let browser: Browser;
  let [days, windows]: Awaited<ReturnType<typeof serve>>[] = [];
  beforeAll(async () => {
    await seisqJson(["demo", folder]);
    await seisqJson(["run", join(folder, "events.yaml")]);
    const writer = new Archive(join(folder, "archive")).days.account.writer();
    await writer.record({
      id: "XX.ZED..BHZ",
      day: dayOf(parseTime("2024-03-03")),
      state: "failed",
      coverage: 0,
      reason: MARKUP,
    });
    await writer.close();
    [days, windows] = await Promise.all(["archive", "windows"].map((name) => serve(join(folder, name))));
    browser = await chromium.launch({
      executablePath,
      args: [
        "--disable-background-networking",
        "--disable-component-update",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      ],
    });
  });
  afterAll(() => Promise.all([browser?.close(), days?.stop(), windows?.stop()]));

  /** Opens a page. The test fails if the page throws, or asks anything of another server. */
  async function open(url: string) {
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
    const troubles: string[] = [];
    page
      .on("pageerror", ({ message }) => troubles.push(message))
      .on(
        "request",
        (request) => /^(data:|file:|http:\/\/127\.0\.0\.1:)/.test(request.url()) || troubles.push(request.url()),
      );
    onTestFinished(() => page.close().then(() => expect(troubles).toEqual([])));
    await page.goto(url);
    return page;
  }

  const shows = (page: Page, text: string | RegExp) => page.getByText(text).first().waitFor();
  const picture = (page: Page, name: string) =>
    process.env.SEISQ_SCREENSHOTS &&
    page.screenshot({ path: join(process.env.SEISQ_SCREENSHOTS, `${name}.png`), fullPage: name === "correlations" });
  const inkIn = (page: Page, selector: string) =>
    page
      .locator(`${selector} canvas`)
      .first()
      .evaluate(
        (canvas: HTMLCanvasElement) =>
          new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer).filter(
            (pixel) => (pixel & 255) < 60 && ((pixel >> 16) & 255) > 120,
          ).length,
      );

  async function cell(page: Page, row: number, column: number): Promise<[number, number]> {
    const { x, y, width, height } = await page.locator(".cells").boundingBox();
    return [x + ((column + 0.5) * width) / 3, y + ((row + 0.5) * height) / 10];
  }

  test("a cell of the map gives its reason and opens its waveform, which zooms down to single samples", async () => {
    const page = await open(days.url);
    await shows(page, "26 complete");
    await page.mouse.move(...(await cell(page, 5, 0)));
    await shows(page, "XX.BRCH..BHZ, 2024-03-01: partial, 93.75% covered. 1 h 30 min missing in 1 gap");
    await picture(page, "map");
    await page.mouse.click(...(await cell(page, 5, 0)));
    await shows(page, /1 d 0 h, the extremes of each column, 1 gap/);
    await shows(page, /removeResponse to velocity/);
    expect(await inkIn(page, "#waveform")).toBeGreaterThan(10_000);
    await picture(page, "waveform");
    for (const length of [/^\d+ min \d+ s, the extremes/, /^\d+ s, \d+ samples, 0 gaps/]) {
      const { x, y, width } = await page.locator(".u-over").boundingBox();
      await page.mouse.move(x + 0.6 * width, y + 50);
      await page.mouse.down();
      await page.mouse.move(x + 0.612 * width, y + 50, { steps: 3 });
      await page.mouse.up();
      await shows(page, length);
    }
    await picture(page, "samples");
    const shared = await open(page.url());
    await shows(shared, /^\d+ s, \d+ samples, 0 gaps/);
    expect(await shared.locator(".hint").textContent()).toBe(await page.locator(".hint").textContent());
  });

  test("quality has its figures over time, and spectra", async () => {
    const page = await open(`${days.url}/#/quality?id=XX.BRCH..BHZ&day=2024-03-02`);
    await shows(page, "One for each half hour");
    expect([await page.locator(".plots canvas").count(), (await inkIn(page, ".spectra")) > 500]).toEqual([4, true]);
    await picture(page, "quality");
  });

  test("an event opens as a record section", async () => {
    const page = await open(windows.url);
    await page.getByRole("link", { name: "demo1" }).click();
    await shows(page, /3 channels, each scaled/);
    expect(await inkIn(page, "#section")).toBeGreaterThan(2000);
    await picture(page, "section");
  });

  test("empty and failed states say what to do, and a reason stays text", async () => {
    const page = await open(`${days.url}/#/waveform?id=XX.ZED..BHZ`);
    await shows(page, MARKUP);
    await shows(page, "There are no samples here");
    expect([await page.locator("main img, main b").count(), await page.title()]).toEqual([
      0,
      expect.stringContaining("seisq"),
    ]);
    for (const [hash, advice] of [
      ["events", '"events" key'],
      ["map?channels=NO", "Clear the channels"],
      ["waveform?id=NO", "has no channel NO"],
      ["cluster", "--redis"],
    ]) {
      await page.goto(`${days.url}/#/${hash}`);
      await shows(page, advice);
    }
  });

  test("correlations show by distance, and a click on one shows its days and its change of velocity", async () => {
    await seisqJson(["run", join(folder, "noise.yaml")]);
    const { url, stop } = await serve(join(folder, "noise"));
    onTestFinished(stop);
    const page = await open(url);
    await page.getByRole("link", { name: "Correlations" }).click();
    await shows(page, /^15 pairs, each scaled/);
    expect(await inkIn(page, "#stacks")).toBeGreaterThan(10_000);
    await page.locator("#stacks .u-over").click({ position: { x: 300, y: 10 } });
    await shows(page, "105.3 km apart, 2,268 windows on 12 days, up to 2024-03-12");
    expect(page.url()).toContain("first=XX.N01..MHZ&second=XX.N06..MHZ");
    // Each day's peak is drawn in full red, at the lag of the wave in one of its two directions.
    const lagsOfPeaks = await page.locator("#days canvas").evaluate((canvas: HTMLCanvasElement) => {
      const { offsetLeft, offsetWidth } = canvas.parentElement.querySelector<HTMLElement>(".u-over");
      const { data } = canvas.getContext("2d").getImageData(offsetLeft, 100, offsetWidth, 1);
      const columns = Array.from({ length: offsetWidth }, (_, column) => column);
      return columns
        .filter((column) => data[4 * column + 2] < 70)
        .map((column) => 240 * ((column + 0.5) / offsetWidth) - 120);
    });
    expect(new Set(lagsOfPeaks.map((lag) => Math.round(Math.abs(lag) / 2.5) * 2.5))).toEqual(new Set([35]));
    const { width } = await page.locator("#dvv .u-over").boundingBox();
    await page.locator("#dvv .u-over").hover({ position: { x: width - 2, y: 50 } });
    await expect
      .poll(async () => Number(await page.locator("#dvv .u-value").last().textContent()))
      .toBeCloseTo(-0.3, 1);
    await picture(page, "correlations");
    await page.getByLabel("Stack").selectOption("3d");
    await shows(page, "567 windows on 3 days");
    await page.getByLabel("Channels").fill("XX.NONE");
    await page.keyboard.press("Enter");
    await shows(page, "No pair has such a stack");
  });

  test.skipIf(noRedis())("with --redis it shows runs, queues and workers", async () => {
    const cluster = await startCluster();
    const { url, stop } = await serve(join(folder, "archive"), ["--redis", cluster.redis.url]);
    onTestFinished(stop);
    await cluster.worker("--stages", "read");

    const job = join(tempFolder(), "job.json");
    writeFileSync(job, JSON.stringify({ source: { files: join(folder, "sds") }, output: "out" }));
    cluster.run(job, "--staged");
    const page = await open(`${url}/#/cluster`);
    await shows(page, "0 of 27 shards");
    expect(await page.locator("table").nth(1).locator("td:first-child").allTextContents()).toEqual([
      "download",
      "read",
      "merge",
      "filter",
      "write",
    ]);
    expect(await page.locator("table").nth(2).locator("tr").count()).toBe(2);
    await picture(page, "cluster");
    await cluster.redis.stop();
    await shows(page, "cannot use Redis");
  });

  test("report --html is one file with the map and the failures", async () => {
    const file = join(tempFolder(), "report.html");
    expect((await seisq(["report", join(folder, "archive"), "--html", file])).status).toBe(0);
    const page = await open(`file://${file}`);
    await shows(page, MARKUP);
    expect([
      await page.locator("img, script, b").count(),
      await page.locator(".bar").count(),
      await page.locator(".bar .s1").getAttribute("title"),
    ]).toEqual([0, 10, "partial: 2024-03-01, 1 day"]);
    await picture(page, "report");
  });
});
