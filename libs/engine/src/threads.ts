// This imports little, so that threads can begin to load before the main one has.
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { Piscina } from "piscina";

export function startThreads(count: number): Piscina {
  const filename = pathToFileURL(createRequire(import.meta.url).resolve("#thread")).href;
  const piscina = new Piscina({
    filename,
    minThreads: count,
    maxThreads: count,
    atomics: "disabled",
    recordTiming: false,
  });
  return piscina.on("error", () => {}); // A thread that dies between tasks is replaced, and no task is the worse.
}
