// Users' own functions as steps and tables, through the command.
import { formatTime } from "@seisq/core";
import { eventually, kill, noPython, noRedis, python, PYTHON, seisq } from "@seisq/test-support";
import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { network, quickly, startCluster, summaryOf } from "../cluster/kit.js";
import { at, E, N, noise, Project, sensorEpoch, signal, timed, Z } from "../jobs/kit.js";

const ENV = { SEISQ_PYTHON_BIN: PYTHON, OPENBLAS_NUM_THREADS: "1" };
const OWN = { path: "own.py", function: "own" };

function withPython(project: Project, code: string) {
  project.env = ENV;
  return project.write("own.py", code);
}

const stepProject = (code: string, keys = {}, count = 1) =>
  withPython(network(count, { steps: [{ python: { ...OWN, ...keys } }] }), code);
const picksOf = async (project: Project, ...flags: string[]) => project.report("--table", "picks", ...flags);
const isRunning = (pid: number) =>
  existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));

/** Spikes of 100 at midnight, one sample before it, and later. */
const SPIKES_US = [at(1, -600), at(1, -1), at(1), at(1, 500)];
const spiky = (id: string) =>
  signal(id, at(1, -1000), 2000, 1, (seconds) => (SPIKES_US.includes(at(0, seconds)) ? 100 : 1));
const TRIGGER = `def own(stream, least):
    return [{"time": trace.stats.starttime + int(index) * trace.stats.delta, "peak": trace.data[index], "of": len(stream)}
            for trace in stream[:1] for index in (trace.data >= least).nonzero()[0]]
`;
const TABLES = { picks: { python: OWN, options: { least: 50 }, marginSeconds: 30 } };

describe.skipIf(noPython())("a table in Python", () => {
  test("has a trigger at midnight exactly once, and editing its function redoes the table and no waveform", async () => {
    const project = withPython(new Project({ tables: TABLES }).days(spiky(Z)), TRIGGER);
    expect(await project.runCommand()).toMatchObject({ status: 0 });
    const rowsWith = (peak: number) =>
      SPIKES_US.map((us) => ({ id: Z, time: formatTime(us), peak, of: 1, state: "partial" }));
    expect(await picksOf(project)).toEqual(rowsWith(100));
    const waveforms = await project.keys();
    expect(waveforms).toHaveLength(2);
    expect(await project.runCommand()).toMatchObject({ status: 0, done: 0 });

    project.write("own.py", TRIGGER.replace("trace.data[index]", "-trace.data[index]"));
    expect(await project.runCommand()).toMatchObject({ status: 0 });
    expect([await picksOf(project), await project.keys()]).toEqual([rowsWith(-100), waveforms]);
    expect(await picksOf(project, "--start", "2021-12-31")).toEqual(rowsWith(-100).slice(2));

    await seisq(["report", project.path("out"), "--table", "picks", "--parquet", project.path("picks.parquet")]);
    const read = "import pyarrow.parquet as q\nprint(json.dumps(q.read_table(args)['peak'].to_pylist()))";
    expect(await python(read, project.path("picks.parquet"))).toEqual([-100, -100, -100, -100]);
    expect(await project.command("verify", "out")).toMatchObject({ status: 0 });
    expect(await project.command("rm", "out", "--end", "2021-12-31")).toMatchObject({ status: 0 });
    expect(await picksOf(project)).toEqual(rowsWith(-100).slice(2));
  });

  test("gets a sensor's components after the steps, and is redone when its options or what it depends on change", async () => {
    const code = `import pandas
from helper import NAME
def own(stream, unit):
    return pandas.DataFrame({"time": [stream[0].stats.starttime.datetime], "name": NAME + unit, "ids": len(stream),
                             "rate": stream[0].stats.sampling_rate, "latitude": stream[0].stats.coordinates.latitude})
`;
    const picks = { python: OWN, together: true, depends: ["helper.py"], options: { unit: "a" } };
    const project = withPython(
      new Project({ store: false, steps: [{ resample: { rate: 0.5 } }], tables: { picks } }),
      code,
    )
      .write("helper.py", 'NAME = "x"')
      .metadata(...[Z, N, E].map((id) => sensorEpoch(id, 1, 1)))
      .days(...[Z, N, E].map((id) => noise(id, at(0, 1000), 2000)));
    const rowsAfterRun = async () => (await project.runCommand(), picksOf(project));
    const row = { id: "XX.ONE..BH?", time: formatTime(at(0, 1000)), ids: 3, rate: 0.5, latitude: 46.5 };
    expect([await rowsAfterRun(), await project.keys()]).toMatchObject([[{ ...row, name: "xa" }], []]);
    project.write("helper.py", 'NAME = "y"');
    expect(await rowsAfterRun()).toMatchObject([{ name: "ya" }]);
    picks.options.unit = "b";
    expect(await rowsAfterRun()).toMatchObject([{ name: "yb" }]);
  });
});

describe.skipIf(noPython())("a step in Python", () => {
  test("gets its options, loads once, may print, and has what it changes written down", async () => {
    const code = `import os, warnings
open("loads", "a").write("x")
def own(trace, factor):
    print("hello", flush=True)
    os.write(1, b"\\xff\\x00")
    warnings.warn("it is odd")
    trace.data = trace.data * factor
    return trace.slice(trace.stats.starttime + 10)
`;
    const project = stepProject(code, { options: { factor: 2 } }, 2);
    const summary = await project.runCommand();
    expect(summary).toMatchObject({ status: 0, done: 4, stderr: expect.stringContaining("hello") });
    const doubled = timed([noise("XX.S0..BHZ", at(1, -2000), 4000, 1, 0)]).map(([us, value]) => [us, 2 * value]);
    expect(timed(await project.stored("XX.S0..BHZ"))).toEqual([...doubled.slice(10, 2000), ...doubled.slice(2010)]);
    expect(JSON.stringify((await project.report())[0])).toMatch(/it is odd.*the python step dropped the samples/);
    expect(readFileSync(project.path("loads"), "utf8")).toBe("x");
  });

  test("may remove the response and change the rate, and the archive's metadata follows", async () => {
    const code = `def own(stream):
    assert len(stream) == 3
    return stream.remove_response(output="DISP").decimate(2, no_filter=True)
`;
    const project = withPython(new Project({ steps: [{ python: { ...OWN, together: true, rate: 10 } }] }), code)
      .metadata(...[Z, N, E].map((id) => sensorEpoch(id, 1e9)))
      .days(...[Z, N, E].map((id) => noise(id, at(0, 1000), 100, 20)));
    expect(await project.runCommand()).toMatchObject({ status: 0, done: 3 });
    expect(await project.stored(N)).toMatchObject([{ fs: 10, gain: 1, units: "m" }]);
    project.job.steps = [{ python: { ...OWN, together: true } }];
    expect(await project.runCommand("--replace-recipe")).toMatchObject({ status: 1, failed: 3 });
    expect((await project.rows())[0].reason).toContain('must state it as "rate"');
  });

  test("fails only its own shard if it raises, crashes or hangs, and leaves no process", async () => {
    const code = `import os, time
def own(trace):
    open("pids", "a").write(f"{os.getpid()} ")
    if trace.stats.starttime.day == 31: return
    if trace.stats.station == "S0": raise ValueError("no good")
    if trace.stats.station == "S1": os._exit(7)
    if trace.stats.station == "S2": time.sleep(1000)
`;
    const project = stepProject(code, {}, 4);
    expect(await project.runCommand("--task-timeout", "6")).toMatchObject({ status: 1, done: 5, failed: 3 });
    expect((await project.rows()).filter(({ state }) => state === "failed").map(({ reason }) => reason)).toEqual([
      expect.stringMatching(/ValueError: no good[^]*own\.py", line 5/),
      expect.stringContaining("status 7"),
      expect.stringContaining("6 s"),
    ]);
    const pids = readFileSync(project.path("pids"), "utf8").trim().split(" ").map(Number);
    await eventually("the end of every interpreter", () => !pids.some(isRunning));
  });

  test.each([
    ["path", "", { path: "other.py" }, "other.py"],
    ["name", "def one(trace): pass", {}, 'no function "own" (it has: one)'],
    ["import", "import not_installed", {}, "No module named 'not_installed'"],
    ["option", "def own(trace): pass", { options: { most: 1 } }, "unexpected keyword argument 'most'"],
  ])("shows a mistake in its %s in the plan", async (_, code, keys, says) => {
    const project = stepProject(code, keys);
    const { status, stderr } = await seisq(["plan", project.file()], { env: ENV });
    expect([status, stderr, existsSync(project.path("out"))]).toEqual([2, expect.stringContaining(says), false]);
  });
});

test("JavaScript has tables and steps of a whole sensor too", async () => {
  const code = `export function add(channels) {
  const [first, ...others] = channels.map(({ segments }) => segments[0].samples);
  for (const samples of others) samples.forEach((value, index) => (first[index] += value));
}
export const find = ({ segments: [{ startUs, samples }] }, { least }) =>
  [...samples.keys()].filter((index) => samples[index] >= least).map((index) => ({ time: startUs + index * 1e6 }));
`;
  const steps = [{ module: { path: "own.mjs", export: "add", together: true } }];
  const picks = { module: { path: "own.mjs", export: "find" }, options: { least: 300 }, marginSeconds: 30 };
  const project = new Project({ steps, tables: { picks } }).write("own.mjs", code).days(...[Z, N, E].map(spiky));
  expect(await project.runCommand()).toMatchObject({ status: 0 });
  expect((await picksOf(project)).map(({ time }) => time)).toEqual(SPIKES_US.map((us) => formatTime(us)));
});

test.each([false, true])("a day that a function has shortened is partial (together: %s)", async (together) => {
  const code = `export default function shorten(given) {
  for (const channel of [given].flat()) channel.segments = channel.cut({ startUs: 0, endUs: ${at(0.75)} }).segments;
}`;
  const project = new Project({ steps: [{ module: { path: "own.mjs", together } }] })
    .write("own.mjs", code)
    .days(...[Z, N].map((id) => noise(id, at(0), 86_400, 0.1)));
  await project.run();
  expect(await project.rows()).toMatchObject(Array(2).fill({ state: "partial", coverage: 0.75 }));
});

describe.skipIf(noPython() || noRedis())("Python on a cluster", () => {
  test("gives the local result although a worker is killed", async () => {
    const code = `${TRIGGER}
import os, time
def step(trace):
    trace.data = trace.data * 3
    if os.path.exists("hold") and trace.stats.station == "S2":
        open("held", "w").write(str(os.getpid()))
        os.remove("hold")
        time.sleep(1000)
`;
    const job = { steps: [{ python: { ...OWN, function: "step" } }], tables: TABLES };
    const made = () =>
      withPython(new Project(job).days(...[0, 1, 2, 3].map((index) => spiky(`XX.S${index}..BHZ`))), code);
    const [local, project] = [made(), made().write("hold", "")];
    const cluster = await startCluster(ENV);
    const first = await cluster.worker(...quickly);
    const run = cluster.run(project.file());
    await eventually("the held shard", () => !existsSync(project.path("hold")));
    await kill(first.child);
    await Promise.all([cluster.worker(...quickly), local.runCommand()]);
    expect(await summaryOf(run)).toMatchObject({ status: 0, failed: 0 });
    expect(await picksOf(local)).toHaveLength(16);
    expect([await project.content(), await picksOf(project)]).toEqual([await local.content(), await picksOf(local)]);
    expect(isRunning(Number(readFileSync(project.path("held"), "utf8")))).toBe(false);
  });

  test("is refused without --allow-modules, and by a worker whose copy differs", async () => {
    const refusalOf = async (flags: string[], code: string) => {
      const [cluster, project] = [await startCluster(ENV), stepProject("def own(trace): pass")];
      const run = cluster.run(project.file());
      await eventually("the run to wait", () => run.output.stderr.includes("no worker"));
      project.write("own.py", code);
      await cluster.worker(...flags);
      return [(await summaryOf(run)).error.message, await project.keys()];
    };
    const refusals = [
      refusalOf([], "def own(trace): pass"),
      refusalOf(["--allow-modules"], "def own(trace): trace.data *= 2"),
    ];
    expect(await Promise.all(refusals)).toEqual([
      [expect.stringContaining("--allow-modules"), []],
      [expect.stringContaining("own.py differs"), []],
    ]);
  });
});
