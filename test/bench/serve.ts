// How soon the dashboard shows, and many clients pulling whole days at once.
import { Archive } from "@seisq/archive";
import { dayOf, daySpan, formatTime } from "@seisq/core";
import { readContents } from "@seisq/formats";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { serve } from "../serve/kit.js";
import { findProgram } from "../support/requirements.js";
import { figureOf, FIRST_US, jobFile, jobsOn, realArchive, removeScratch, round, scratch, timeSeisq } from "./kit.js";

const CLIENTS = 50;
const digestOf = (channels) =>
  channels
    .flatMap(({ segments }) => segments)
    .reduce((hash, { samples }) => hash.update(samples), createHash("sha1").update(`${channels[0].startUs}`))
    .digest("hex");

export async function run(): Promise<void> {
  const folder = scratch();
  await timeSeisq(["run", jobFile(folder, jobsOn(realArchive(undefined, 5, 2)).A)]);
  const archive = new Archive(join(folder, "out"));
  const writer = archive.days.account.writer();
  const quality = {
    samples: 8_640_000,
    gaps: 0,
    overlaps: 0,
    mean: 123.456789,
    rms: 1234.56789,
    min: -12_345,
    max: 12_345,
  };
  for (let channel = 0; channel < 995; channel++) {
    const rows = Array.from({ length: 1096 }, (_, day) => ({
      id: `YY.S${channel}..HHZ`,
      day: dayOf(FIRST_US) - day,
      reason: "",
      fingerprint: "0".repeat(40),
      quality,
      ...((channel + day) % 37 ? { state: "complete", coverage: 1 } : { state: "partial", coverage: 0.5 }),
    }));
    await writer.record(...rows);
  }
  await writer.close();

  const server = await serve(join(folder, "out"));
  const browser = await chromium.launch({
    executablePath: findProgram("chromium", "chromium-browser", "google-chrome"),
    args: ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"],
  });
  try {
    const files = (await Promise.all((await archive.ids()).map((id) => archive.filesOf(id)))).flat();
    const shown = async (hash: string, selector: string) => {
      const page = await browser.newPage();
      const startMs = performance.now();
      await page.goto(`${server.url}/${hash}`);
      await page.locator(selector).first().waitFor();
      await page.evaluate(() => new Promise(requestAnimationFrame));
      return round((performance.now() - startMs) / 1000);
    };
    const [map, waveform] = [
      await shown("", ".cells canvas"),
      await shown(`#/waveform?id=${files[0].id}`, "#waveform canvas"),
    ];
    await browser.close();

    const startMs = performance.now();
    const replies = await Promise.all(
      Array.from({ length: CLIENTS }, async (_, client) => {
        const { id, day } = files[client % files.length];
        const [start, end] = [daySpan(day).startUs, daySpan(day).endUs - 1].map(formatTime);
        return new Uint8Array(
          await (
            await fetch(`${server.url}/fdsnws/dataselect/1/query?sta=${id.split(".")[1]}&start=${start}&end=${end}`)
          ).arrayBuffer(),
        );
      }),
    );
    const seconds = (performance.now() - startMs) / 1000;
    let right = 0;
    for (const [client, bytes] of replies.entries())
      right += Number(
        digestOf((await readContents(bytes, { file: "" })).channels) ===
          digestOf(await archive.readFile(files[client % files.length])),
      );
    console.table({
      "map of 1,000 channels by 3 years, first load (s)": map,
      "a day at 100 Hz (s)": waveform,
      [`${CLIENTS} whole days at once (s)`]: round(seconds),
      "of them right": right,
      "server at most (MB)": Math.round(figureOf(server.pid, "status", "VmHWM") * 1.024e-3),
    });
  } finally {
    await Promise.all([browser.close(), server.stop()]);
    removeScratch();
  }
}
