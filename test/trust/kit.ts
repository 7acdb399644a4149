// What the tests of this folder share. They go through the command, so that they hold whatever is behind it.
import { EQLoc, EQMag, SeisHdr, SeisSrc } from "@seisq/core";
import { encodeQuakeMl } from "@seisq/formats";
import { eventually, kill, startSeisq } from "@seisq/test-support";
import { existsSync, rmSync } from "node:fs";
import { onTestFinished } from "vitest";
import { at, N, noise, Project, sensorEpoch, Z } from "../jobs/kit.js";

export * from "../jobs/kit.js";
export { contentsOf, filesIn } from "../files/fixtures.js";

export const DAY = 86_400;
/** At this rate a whole day is small. */
export const RATE = 0.1;

export const slowNoise = (id: string, firstDay: number, days: number, seed = 1) =>
  noise(id, at(firstDay), days * DAY, RATE, seed);

export const threeDays = (job = {}) => new Project(job).days(slowNoise(Z, 0, 3));

export const quake = (id: string, timeUs: number, picks = []) => ({
  publicId: `smi:local/${id}`,
  hdr: new SeisHdr({
    id,
    ot: timeUs,
    loc: new EQLoc({ lat: 45.5, lon: -121.25, dep: 10 }),
    mag: new EQMag({ val: 3 }),
  }),
  source: new SeisSrc(),
  picks,
});

export const EVENTS = { catalog: "quakes.xml", window: { before: 100, after: 500 } };

/** Two channels on two days, and an event at noon of each. */
export function twoEvents(job = {}) {
  return new Project({ events: EVENTS, ...job })
    .write("quakes.xml", encodeQuakeMl([quake("first", at(0.5)), quake("second", at(1.5))]))
    .metadata(sensorEpoch(Z, 2, RATE), sensorEpoch(N, 2, RATE))
    .days(slowNoise(Z, 0, 2), slowNoise(N, 0, 2, 2));
}

/** A step at which a run that was started by `startHeld` stops until it is let go. Other runs pass it. */
export function withGate(project: Project) {
  project.job.steps = [...((project.job.steps as unknown[]) ?? []), { module: { path: "gate.mjs" } }];
  return project.write(
    "gate.mjs",
    `import { existsSync, writeFileSync } from "node:fs";
    export default async () => {
      if (!process.env.GATE) return;
      writeFileSync(process.env.GATE + ".reached", "");
      for (let tries = 0; existsSync(process.env.GATE) && tries < 6000; tries++) await new Promise((wake) => setTimeout(wake, 10));
    };`,
  );
}

/** Starts a run and waits until it stands at the gate. Gives a function that lets it go on to its end. */
export async function startHeld(project: Project, flags: string[] = [], env = {}) {
  const gate = project.write("gate", "").path("gate");
  const run = startSeisq(["run", project.file({}, "job.json"), "--threads", "1", "--json", ...flags], {
    env: { ...project.env, ...env, GATE: gate },
  });
  onTestFinished(() => kill(run.child));
  await eventually("the gate", () => existsSync(`${gate}.reached`));
  return async () => {
    rmSync(gate);
    const { status, stdout } = await run.ended;
    return { status, ...JSON.parse(stdout) };
  };
}

/** Variables that make the command's clock run ahead by so many days, or behind. */
export function clockOffBy(project: Project, days: number) {
  const name = `clock${days}.cjs`;
  project.write(name, `const { now } = Date; Date.now = () => now() + ${days * DAY * 1000};`);
  return { NODE_OPTIONS: `--require ${project.path(name)}` };
}

/**
 * Variables under which a folder of the project loses all that it holds, as when its disk is unmounted, just before the
 * command first makes the given file-system call on a path that contains `pathPart`.
 */
export function unmountedAt(project: Project, folder: string, call: string, pathPart: string) {
  const [mounted, gone] = [folder, "unmounted"].map((name) => JSON.stringify(project.path(name)));
  project.write(
    "unmount.cjs",
    `const fs = require("node:fs");
    const original = fs.${call};
    fs.${call} = (path, ...rest) => {
      if (String(path).includes(${JSON.stringify(pathPart)}) && !fs.existsSync(${gone})) {
        fs.renameSync(${mounted}, ${gone});
        fs.mkdirSync(${mounted});
      }
      return original(path, ...rest);
    };
    require("node:module").syncBuiltinESMExports();`,
  );
  return { NODE_OPTIONS: `--require ${project.path("unmount.cjs")}` };
}
