import { chromium, type Browser } from "playwright-core";
import { findProgram } from "../support/requirements.js";

export const CHROMIUM_PATH = findProgram("chromium", "chromium-browser", "google-chrome");

/** Starts a browser that does no networking of its own, and resolves no host's name. */
export const launchChromium = (): Promise<Browser> =>
  chromium.launch({
    executablePath: CHROMIUM_PATH,
    args: [
      "--disable-background-networking",
      "--disable-component-update",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
