// With SEISQ_SCREENSHOTS set to a folder, each view is also saved there as a picture, wide and narrow.
import { lacks } from "@seisq/test-support";
import { join } from "node:path";
import type { Browser, Page } from "playwright-core";
import { afterAll, expect, onTestFinished } from "vitest";
import { CHROMIUM_PATH, launchChromium } from "./chromium.js";

const WIDE = { width: 1280, height: 720 };
const PHONE = { width: 375, height: 740 };

export const noChromium = () => lacks(CHROMIUM_PATH, "Chromium");

/** Gives a function that opens a page. Its test fails if the page throws, or asks anything of another server. */
export function useBrowser() {
  let browser: Promise<Browser> | undefined;
  afterAll(async () => (await browser)?.close());
  return async (url: string) => {
    browser ??= launchChromium();
    const page = await (await browser).newPage({ viewport: WIDE, locale: "en-US" });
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
  };
}

export const shows = (page: Page, text: string | RegExp) => page.getByText(text).first().waitFor();

/** Also checks that the view fits a phone. */
export async function picture(page: Page, name: string) {
  const folder = process.env.SEISQ_SCREENSHOTS;
  for (const [size, suffix] of [
    [PHONE, "-narrow"],
    [WIDE, ""],
  ] as const) {
    await page.setViewportSize(size);
    await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
    if (folder)
      await page.screenshot({
        path: join(folder, `${name}${suffix}.png`),
        fullPage: name !== "health" || size === PHONE,
      });
    expect(await page.evaluate(() => document.documentElement.scrollWidth), name).toBeLessThanOrEqual(size.width);
  }
}

/** How many pixels of a plot have the colour of a line. */
export const inkIn = (page: Page, selector: string) =>
  page
    .locator(`${selector} canvas`)
    .first()
    .evaluate(
      (canvas: HTMLCanvasElement) =>
        new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer).filter(
          (pixel) => (pixel & 255) < 60 && ((pixel >> 16) & 255) > 120,
        ).length,
    );

/** Drags over a part of the first plot, whose whole width is 1. */
export async function dragOver(page: Page, from: number, to: number) {
  const { x, y, width } = await page.locator(".u-over").boundingBox();
  await page.mouse.move(x + from * width, y + 50);
  await page.mouse.down();
  await page.mouse.move(x + to * width, y + 50, { steps: 3 });
  await page.mouse.up();
}

/** The middle of a cell of the availability grid, which has so many rows and days. */
export async function cellOf(page: Page, [rows, days]: number[], row: number, day: number): Promise<[number, number]> {
  const { x, y, width, height } = await page.locator(".cells").boundingBox();
  return [x + ((day + 0.5) * width) / days, y + ((row + 0.5) * height) / rows];
}
