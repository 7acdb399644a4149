import { describe, expect, onTestFinished, test } from "vitest";
import { noChromium, picture, shows, useBrowser } from "../serve/browser.js";
import { serve } from "../serve/kit.js";
import { dateOf, epochOf, FAULTS, Network, shake } from "./kit.js";

const DAYS = 60;
const FIRST_FAULTY_DAY = 55;
const EARTHQUAKE_DAYS = [40, DAYS - 1];
const IDS = Array.from(
  { length: 60 },
  (_, index) => `XX.S${String(Math.floor(index / 3)).padStart(2, "0")}..VH${"ZNE"[index % 3]}`,
);
/** Each channel's fault, and the gravest alert that it must raise. */
const FAULTY = {
  "XX.S19..VHN": [undefined, "silent"],
  "XX.S03..VHZ": [FAULTS.flat, "dead"],
  "XX.S07..VHE": [FAULTS.stuck, "dead"],
  "XX.S10..VHZ": [FAULTS.badlyTimed, "timing"],
  "XX.S12..VHN": [FAULTS.spiking, "spikes"],
  "XX.S15..VHZ": [FAULTS.noisy, "noise"],
} as const;
const FAULTY_IDS = Object.keys(FAULTY);

describe("a network of 60 channels by 60 days", () => {
  const network = new Network({ output: "network/health" }).metadata(...IDS.map((id) => epochOf(id)));
  const open = useBrowser();
  const runUpTo = (days: number) => network.run({}, { end: dateOf(days) });
  const write = (id: string, day: number, ...faults) =>
    network.day(id, day, ...(EARTHQUAKE_DAYS.includes(day) ? [shake] : []), ...faults);

  test("has no alert on the day of an earthquake", async () => {
    for (const id of IDS) {
      for (let day = 0; day < DAYS; day++) {
        if (day < FIRST_FAULTY_DAY || !FAULTY[id]) write(id, day);
        else if (FAULTY[id][0]) write(id, day, FAULTY[id][0]);
      }
    }
    expect(await runUpTo(EARTHQUAKE_DAYS[0] + 1)).toMatchObject({
      ok: true,
      alerts: { open: 0, opened: 0, closed: 0 },
    });
    expect(await network.keys()).toEqual([]);
  });

  test("raises the alert of each fault, and none for a healthy channel", async () => {
    expect((await runUpTo(DAYS)).ok).toBe(true);
    const alerts = await network.table("alerts");
    expect(new Set(alerts.map(({ id }) => id))).toEqual(new Set(FAULTY_IDS));
    for (const [id, [, kind]] of Object.entries(FAULTY))
      expect(alerts.find((alert) => alert.id === id)).toMatchObject({
        kind,
        since: dateOf(FIRST_FAULTY_DAY),
        day: dateOf(DAYS - 1),
      });
  });

  test.skipIf(noChromium())(
    "shows those channels at the head of the first screen, which sorts and filters",
    async () => {
      const { url, stop } = await serve(network.path("network/health"));
      onTestFinished(stop);
      const page = await open(url);
      await shows(page, `6 of 60 channels have alerts on ${dateOf(DAYS - 1)}`);
      const ids = () => page.locator("#health tbody td:first-child").allTextContents();
      expect([(await ids()).slice(0, 6), (await ids()).length]).toEqual([FAULTY_IDS, 60]);
      expect(await page.locator("tr.alerted .badge:visible").allTextContents()).toEqual(
        Object.values(FAULTY).map(([, kind]) => kind),
      );
      const counts = [".trend", ".station", ".station.alerted"].map((selector) => page.locator(selector).count());
      expect(await Promise.all(counts)).toEqual([120, 20, 6]);
      await picture(page, "health");

      await page.getByRole("button", { name: "Timing quality" }).click();
      expect((await ids())[0]).toBe("XX.S10..VHZ");
      await page.getByRole("button", { name: "Channel" }).dblclick();
      expect(await ids()).toEqual(IDS.toSorted().reverse());
      await page.getByLabel("Show").selectOption("alerts");
      await page.getByRole("searchbox").fill("*VHZ");
      expect(await ids()).toEqual(["XX.S15..VHZ", "XX.S10..VHZ", "XX.S03..VHZ"]);
      await page.reload();
      await page.locator(".station", { hasText: "XX.S10" }).locator("path").click();
      await expect.poll(ids).toEqual(["XX.S10..VHZ"]);

      await page.getByRole("link", { name: "Availability" }).click();
      await page.getByLabel("Colour by").selectOption("timingQuality");
      await shows(page, "A white cell has no value");
      const darkCells = await page.locator(".cells canvas").evaluate((canvas: HTMLCanvasElement) => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, 60, 60);
        return Array.from({ length: 3600 }, (_, cell) => cell).filter(
          (cell) => data[4 * cell + 3] && data[4 * cell + 1] < 60,
        );
      });
      expect(darkCells).toEqual([55, 56, 57, 58, 59].map((day) => 60 * IDS.toSorted().indexOf("XX.S10..VHZ") + day));
      await picture(page, "map-by-figure");
    },
  );

  test("closes each alert when its data is mended", async () => {
    for (const id of FAULTY_IDS.slice(0, 3)) for (let day = FIRST_FAULTY_DAY; day < DAYS; day++) write(id, day);
    expect((await runUpTo(DAYS)).tables.quality.done).toBe(15);
    expect(new Set((await network.table("alerts")).map(({ id }) => id))).toEqual(new Set(FAULTY_IDS.slice(3)));
    // The others are repaired in the field, so that only their last day is healthy.
    for (const id of FAULTY_IDS.slice(3)) write(id, DAYS - 1);
    expect((await runUpTo(DAYS)).alerts).toMatchObject({ open: 0, opened: 0 });
  });
});
