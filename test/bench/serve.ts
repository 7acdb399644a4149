// How soon the dashboard shows, and many clients pulling whole days at once.
import { Archive, changeAlerts, QUALITY } from "@seisq/archive";
import { dayOf, daySpan, formatDay, formatTime } from "@seisq/core";
import { readContents } from "@seisq/formats";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { join } from "node:path";
import type { Browser } from "playwright-core";
import { sensorEpoch } from "../files/fixtures.js";
import { launchChromium } from "../serve/chromium.js";
import { serve } from "../serve/kit.js";
import {
  figureOf,
  FIRST_US,
  jobFile,
  jobsOn,
  medianOf,
  realArchive,
  removeScratch,
  round,
  scratch,
  timeSeisq,
} from "./kit.js";

const CLIENTS = 50;
const ROUNDS = 5;
const digestOf = (channels) =>
  channels
    .flatMap(({ segments }) => segments)
    .reduce((hash, { samples }) => hash.update(samples), createHash("sha1").update(`${channels[0].startUs}`))
    .digest("hex");

/** Gives an archive the rows of 995 more channels by three years, each at a station of its own, and 50 alerts. */
async function addNetwork(archive: Archive): Promise<void> {
  const quality = {
    samples: 8_640_000,
    gaps: 0,
    overlaps: 0,
    mean: 123.456789,
    rms: 1234.56789,
    min: -12_345,
    max: 12_345,
  };
  const figures = {
    ...{ std: 1228.37912, hourlyStd: 1101.22334, spikes: 0, flatSeconds: 0, clippedSamples: 0, clippedSeconds: 0 },
    ...{
      timingQuality: 99.875,
      records: 2222,
      flags: { clockLocked: 2222 },
      aboveHighNoise: 0.01234,
      belowLowNoise: 0,
    },
    ...{ shortPeriodDb: -141.25, microseismDb: -125.75, longPeriodDb: -171.25 },
  };
  const lastDay = dayOf(FIRST_US) + 1;
  const idOf = (channel: number) => `YY.S${channel}..HHZ`;
  for (const table of [undefined, QUALITY]) {
    const writer = archive.dataset(table).account.writer();
    for (let channel = 0; channel < 995; channel++) {
      const place = { latitude: 40 + (channel % 31) / 4, longitude: (channel % 37) / 3 };
      const epochs = [await archive.epochs.put({ ...sensorEpoch(idOf(channel), 6e8, 100), ...place })];
      const rows = Array.from({ length: 1096 }, (_, day) => ({
        ...{ id: idOf(channel), day: lastDay - day, reason: "", fingerprint: "0".repeat(40), quality, epochs },
        ...((channel + day) % 37 ? { state: "complete", coverage: 1 } : { state: "partial", coverage: 0.5 }),
        ...(table && { figures }),
      }));
      await writer.record(...rows);
    }
    await writer.close();
  }
  const day = formatDay(lastDay);
  const open = Array.from({ length: 50 }, (_, index) => ({
    id: idOf(19 * index),
    kind: "spikes" as const,
    since: day,
    day,
    message: "40 spikes in a day",
  }));
  await changeAlerts(archive, (state) => ({ ...state, open }));
}

/** The seconds until a new page shows an element. */
async function secondsToShow(browser: Browser, url: string, selector: string): Promise<number> {
  const page = await browser.newPage();
  const startMs = performance.now();
  await page.goto(url);
  await page.locator(selector).first().waitFor();
  await page.evaluate(() => new Promise(requestAnimationFrame));
  const seconds = round((performance.now() - startMs) / 1000);
  await page.close();
  return seconds;
}

/** Each round has a new server and a new browser, so that neither has anything in its caches. */
async function timePages(archive: string, id: string): Promise<void> {
  const views = [
    { name: "first screen of 1,000 channels by 3 years", hash: "", selector: "#health", times: [] },
    { name: "their availability", hash: "#/map", selector: ".cells canvas", times: [] },
    { name: "a day at 100 Hz", hash: `#/waveform?id=${id}`, selector: "#waveform canvas", times: [] },
  ];
  for (let count = 0; count < ROUNDS; count++) {
    const server = await serve(archive);
    let browser: Browser | undefined;
    try {
      browser = await launchChromium();
      for (const { hash, selector, times } of views)
        times.push(await secondsToShow(browser, `${server.url}/${hash}`, selector));
    } finally {
      await Promise.all([browser?.close(), server.stop()]);
    }
  }
  console.table(views.map(({ name, times }) => ({ name, "median (s)": medianOf(times), all: times.join(", ") })));
}

export async function run(): Promise<void> {
  const folder = scratch();
  await timeSeisq(["run", jobFile(folder, { ...jobsOn(realArchive(undefined, 5, 2)).A, alerts: true })]);
  const archive = new Archive(join(folder, "out"));
  await addNetwork(archive);

  execFileSync("sync"); // Otherwise the system would write the new rows to disk while the pages are timed.
  const files = (await Promise.all((await archive.ids()).map((id) => archive.filesOf(id)))).flat();
  await timePages(join(folder, "out"), files[0].id);

  const server = await serve(join(folder, "out"));
  try {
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
      [`${CLIENTS} whole days at once (s)`]: round(seconds),
      "of them right": right,
      "server at most (MB)": Math.round(figureOf(server.pid, "status", "VmHWM") * 1.024e-3),
    });
  } finally {
    await server.stop();
    removeScratch();
  }
}
