// How soon the dashboard shows, and many clients pulling whole days at once.
import { Archive, changeAlerts, QUALITY } from "@seisq/archive";
import { dayOf, daySpan, formatDay, formatTime } from "@seisq/core";
import { readContents } from "@seisq/formats";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { sensorEpoch } from "../files/fixtures.js";
import { serve } from "../serve/kit.js";
import { findProgram } from "../support/requirements.js";
import { figureOf, FIRST_US, jobFile, jobsOn, realArchive, removeScratch, round, scratch, timeSeisq } from "./kit.js";

const CLIENTS = 50;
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

export async function run(): Promise<void> {
  const folder = scratch();
  await timeSeisq(["run", jobFile(folder, { ...jobsOn(realArchive(undefined, 5, 2)).A, alerts: true })]);
  const archive = new Archive(join(folder, "out"));
  await addNetwork(archive);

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
      const seconds = round((performance.now() - startMs) / 1000);
      await page.close();
      return seconds;
    };
    const [health, map, waveform] = [
      await shown("", "#health"),
      await shown("#/map", ".cells canvas"),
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
      "first screen of 1,000 channels by 3 years, first load (s)": health,
      "their availability, first load (s)": map,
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
