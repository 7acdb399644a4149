// The dashboard on the demo's archives. Its first screen is tested on a larger network, in test/health.
import { Archive } from "@seisq/archive";
import { dayOf, parseTime } from "@seisq/core";
import { openArchive } from "@seisq/seisq";
import { seisq, tempFolder } from "@seisq/test-support";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { cellOf, dragOver, inkIn, noChromium, picture, shows, useBrowser } from "./browser.js";
import { serve } from "./kit.js";

const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';
const GRID = [10, 3];

describe.skipIf(noChromium())("the dashboard", () => {
  const folder = tempFolder();
  const open = useBrowser();
  let demo: Awaited<ReturnType<typeof serve>>;
  beforeAll(async () => {
    const { stdout } = await seisq(["demo", folder]);
    const writer = new Archive(join(folder, "archive")).days.account.writer();
    const reason = `${MARKUP} ${"and so on ".repeat(60)}`;
    await writer.record({
      id: "XX.ZED..BHZ",
      day: dayOf(parseTime("2024-03-03")),
      state: "failed",
      coverage: 0,
      reason,
    });
    await writer.close();
    const [first, ...others] = / serve (.*?) +#/.exec(stdout)[1].split(" ");
    demo = await serve(first, others);
  });
  afterAll(() => demo?.stop());

  test("the command that the demo suggests shows something under every tab", async () => {
    const page = await open(demo.url);
    await shows(page, "4 of 10 channels have alerts on 2024-03-03");
    const contents = {
      Availability: ".cells canvas",
      Waveform: "#waveform",
      Quality: "#density",
      Events: "td a",
      Correlations: "#stacks",
      Health: ".station",
    };
    expect((await page.locator("nav a").allTextContents()).sort()).toEqual(Object.keys(contents).sort());
    for (const [name, selector] of Object.entries(contents)) {
      await page.locator("nav").getByRole("link", { name }).click();
      await page.locator(`[aria-current]:text("${name}")`).waitFor();
      await page.locator(selector).first().waitFor();
    }
    await picture(page, "demo");
  });

  test("a cell of the grid gives its reason and opens its waveform, which zooms down to single samples", async () => {
    const page = await open(`${demo.url}/#/map`);
    await shows(page, "26 complete");
    const place = await page.locator(".cells").boundingBox();
    await page.mouse.move(...(await cellOf(page, GRID, 9, 2)));
    await shows(page, "and so on");
    expect(await page.locator(".cells").boundingBox()).toEqual(place);
    await page.mouse.move(...(await cellOf(page, GRID, 5, 0)));
    await shows(page, "XX.BRCH..BHZ, 2024-03-01: partial, 93.75% covered. 1 h 30 min missing in 1 gap");
    await picture(page, "map");
    await page.mouse.click(...(await cellOf(page, GRID, 5, 0)));
    await shows(page, /1 d 0 h, the extremes of each column, 1 gap/);
    await shows(page, /removeResponse to velocity/);
    expect(await inkIn(page, "#waveform")).toBeGreaterThan(10_000);
    await picture(page, "waveform");
    for (const length of [/^\d+ min \d+ s, the extremes/, /^\d+ s, \d+ samples, 0 gaps/]) {
      await dragOver(page, 0.6, 0.612);
      await shows(page, length);
    }
    await page.locator(".u-over").hover();
    await expect.poll(() => page.locator(".u-value").last().textContent()).toMatch(/^-?\d\.\d{4,}e-\d+$/);
    await picture(page, "samples");
    const shared = await open(page.url());
    await shows(shared, /^\d+ s, \d+ samples, 0 gaps/);
    expect(await shared.locator(".hint").textContent()).toBe(await page.locator(".hint").textContent());

    await page.locator("nav").getByRole("link", { name: "Quality" }).click();
    await shows(page, "Power spectral densities of 2024-03-01");
    expect(await page.getByLabel("Channel").inputValue()).toBe("XX.BRCH..BHZ");
  });

  test("spectra lie between Peterson's models, with a readout and a density, above the figures over time", async () => {
    const page = await open(`${demo.url}/#/quality?id=XX.BRCH..BHZ&day=2024-03-02`);
    await shows(page, "One for each half hour");
    await shows(page, /^\d+ windows on 2 days/);
    expect([await page.locator(".plots canvas").count(), (await inkIn(page, ".spectra")) > 500]).toEqual([12, true]);
    await page.locator(".spectra .u-over").hover();
    await expect
      .poll(() => page.locator(".spectra .u-legend").textContent())
      .toMatch(/Period[\d.]+ sMedian-1[\d.]+ dBHigh noise model-[\d.]+ dBLow noise model-1[\d.]+ dB/);
    await picture(page, "quality");
  });

  test("a record section fetches the samples of its zoom, which stays in the address", async () => {
    const page = await open(`${demo.url}/archives/windows/`);
    await shows(page, "1 event");
    await picture(page, "events");
    await page.getByRole("link", { name: "demo1" }).click();
    await shows(page, /3 channels, each scaled/);
    expect(await inkIn(page, "#section")).toBeGreaterThan(2000);
    expect(await page.locator("tr").nth(1).innerText()).toMatch(/BHZ\s+0\.\d{3}\s+\d+\.\d\s.*P predicted \d+\.\d{3}/);
    await page.getByLabel("Channels").fill("*");
    await page.keyboard.press("Enter");
    await shows(page, /9 channels, each scaled/);
    const labels = await Promise.all((await page.locator(".trace-label").all()).map((label) => label.boundingBox()));
    expect(labels.slice(1).map(({ y }, index) => y >= labels[index].y + labels[index].height)).toEqual(
      Array(8).fill(true),
    );
    await picture(page, "section");

    const reply = page.waitForResponse(/api\/section.*from=/);
    await dragOver(page, 0.3, 0.32);
    const [{ id, isExact, timesUs, values }] = (await (await reply).json()).traces;
    const { data } = await (await openArchive(join(folder, "windows"))).event("demo1");
    const stored = data.channels
      .find((channel) => channel.id === id)
      .cut({ startUs: timesUs[0], endUs: timesUs.at(-1) + 1 });
    expect([isExact, values.length > 20, values.map(Math.fround)]).toEqual([true, true, [...stored.x]]);
    await page.reload();
    await shows(page, /9 channels, each scaled/);
    await picture(page, "section-zoomed");
    await page.getByRole("button", { name: "Reset zoom" }).click();
    await page.waitForURL((url) => !url.hash.includes("from="));
  });

  test("empty and failed states say what to do, and a reason stays text", async () => {
    const page = await open(`${demo.url}/#/waveform?id=XX.ZED..BHZ`);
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
      await page.goto(`${demo.url}/#/${hash}`);
      await shows(page, advice);
    }
  });

  test("correlations show by distance, and a click on one shows its days and its change of velocity", async () => {
    const page = await open(demo.url);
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

  test("report --html is one file that leads with the alerts, gives reasons, obeys --state and names events", async () => {
    const report = async (archive: string, ...flags: string[]) => {
      const file = join(tempFolder(), "report.html");
      expect((await seisq(["report", join(folder, archive), "--html", file, ...flags])).status).toBe(0);
      return open(`file://${file}`);
    };
    const page = await report("archive");
    await shows(page, MARKUP);
    await shows(page, "1 h 30 min missing in 1 gap");
    expect([
      await page.locator("h2").first().textContent(),
      await page.locator("table").first().locator("td:nth-child(2)").allTextContents(),
      await page.locator("img, script, b").count(),
      await page.locator(".bar").count(),
      await page.locator(".bar .s1").getAttribute("title"),
    ]).toEqual(["Open alerts", ["timing", "timing", "timing", "spikes"], 0, 10, "partial: 2024-03-01, 1 day"]);
    await picture(page, "report");
    const partial = await report("archive", "--state", "partial");
    expect([await partial.locator(".bar").count(), await partial.getByText("and so on").count()]).toEqual([1, 0]);
    await shows(await report("windows"), "demo1");
  });
});
