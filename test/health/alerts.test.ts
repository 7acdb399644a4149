import { dayOf, formatDay } from "@seisq/core";
import { noRedis } from "@seisq/test-support";
import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { startCluster, summaryOf } from "../cluster/kit.js";
import { at, DAY0, dateOf, epochOf, FAULTS, Network, noise, records } from "./kit.js";

const [A, B, C] = ["XX.S1..VHZ", "XX.S2..VHZ", "XX.S3..VHZ"];
const statesOf = async (network: Network, id: string, table = "quality") =>
  (await network.table(table)).filter((row) => row.id === id).map(({ state }) => state);

describe("the command", () => {
  const LISTENER = `import { appendFileSync, existsSync, readFileSync } from "node:fs";
    if (existsSync("down")) { console.error("the pager is down"); process.exit(3); }
    appendFileSync("told", JSON.stringify({ argument: process.argv[2], ...JSON.parse(readFileSync(0, "utf8")) }) + "\\n");`;
  const ARGUMENT = "$(touch shell); *";

  test("is told once of each change, without a shell, and again if it failed", async () => {
    const network = new Network({ alerts: { command: [process.execPath, "tell.mjs", ARGUMENT] } })
      .write("tell.mjs", LISTENER)
      .healthy([A, B], 3);
    const told = () =>
      existsSync(network.path("told"))
        ? readFileSync(network.path("told"), "utf8")
            .trim()
            .split("\n")
            .map((line) => JSON.parse(line))
        : [];
    await network.run();
    expect(told()).toEqual([]);

    network.day(A, 2, FAULTS.flat).day(B, 2, FAULTS.badlyTimed);
    expect((await network.run()).alerts).toEqual({ open: 2, opened: 2, closed: 0 });
    expect((await network.run()).alerts).toEqual({ open: 2, opened: 0, closed: 0 });
    const opened = [
      { id: A, kind: "dead", since: dateOf(2), day: dateOf(2), message: "the samples are constant for 1 d 0 h" },
      { id: B, kind: "timing", since: dateOf(2), day: dateOf(2), message: "the timing quality is 0%, less than 60%" },
    ];
    expect(told()).toEqual([{ argument: ARGUMENT, output: network.path("out"), opened, closed: [] }]);

    network.day(A, 3).day(B, 3, FAULTS.badlyTimed).write("down", "");
    const failed = await network.runCommand();
    expect([failed.status, failed.alerts, told().length]).toEqual([1, { open: 1, opened: 0, closed: 1 }, 1]);
    expect(failed.stderr).toContain("it ended with status 3: the pager is down");
    network.remove("down");
    await network.run();
    await network.run();
    expect(told().slice(1)).toMatchObject([{ opened: [], closed: [opened[0]] }]);
    expect(existsSync(network.path("shell"))).toBe(false);
  });

  test("that does not exist fails the run, which has stored everything", async () => {
    const network = new Network({ alerts: { command: ["./missing"] } }).day(A, 0, FAULTS.flat);
    const { status, stderr } = await network.runCommand();
    expect([status, stderr, await network.alerts()]).toEqual([
      1,
      expect.stringContaining("could not be run"),
      [`dead ${A}`],
    ]);
  });
});

describe("limits", () => {
  test("each can be moved or switched off, which redoes no shard", async () => {
    const network = new Network().healthy([A, B, C], 5).day(A, 4, FAULTS.noisy).day(B, 4, FAULTS.badlyTimed);
    network.write(network.sds(C, 4), records(noise(C, at(4), 43_200, 0.1)));
    await network.run();
    expect(await network.alerts()).toEqual([`timing ${B}`, `noise ${A}`, `coverage ${C}`]);
    const alerts = { noiseChangeDb: 45, timingBelow: false, coverageBelow: 0.5 };
    expect(await network.run({}, { alerts })).toMatchObject({
      done: 0,
      tables: { quality: { done: 0 } },
      alerts: { open: 0, closed: 3 },
    });
  });

  test.each([
    [{ coverageBelow: 95 }, "a share from 0 to 1"],
    [{ command: "mail -s broken" }, "no shell reads it"],
    [{ timingBelow: "90" }, "a number without quotes"],
    [{ silentDay: 2 }, "silentDays"],
  ])("%j is refused", async (alerts, advice) => {
    await expect(new Network({ alerts }).run()).rejects.toThrow(advice);
  });

  test("a channel that is no sensor may be constant", async () => {
    const network = new Network().day("XX.S1..VMZ", 0, FAULTS.flat).day(A, 0, FAULTS.flat);
    await network.run();
    expect(await network.alerts()).toEqual([`dead ${A}`]);
  });
});

describe("the days that are due", () => {
  test("are those of open epochs, also of a channel that has never sent any, and they follow corrected metadata", async () => {
    const network = new Network({ end: dateOf(5) }).healthy([A, B], 2);
    await network.metadata(epochOf(A), epochOf(B, { endUs: at(2) }), epochOf(C, { startUs: at(4) })).run();
    const [complete, absent] = ["complete", "absent"];
    for (const table of ["quality", "account"])
      expect(await Promise.all([A, B, C].map((id) => statesOf(network, id, table)))).toEqual([
        [complete, complete, absent, absent, absent],
        [complete, complete],
        [absent],
      ]);
    expect(await network.alerts()).toEqual([`silent ${A}`, `coverage ${A}`, `coverage ${C}`]);

    await network
      .metadata(epochOf(A, { endUs: at(3) }), epochOf(B, { endUs: at(2) }), epochOf(C, { startUs: at(4) }))
      .day(C, 4)
      .run();
    expect([await statesOf(network, A), await network.alerts()]).toEqual([[complete, complete, absent], []]);
  });

  test("end with the last whole day", async () => {
    const today = dayOf(Date.now() * 1000) - DAY0;
    const network = new Network()
      .day(A, today - 4)
      .day(B, today - 4)
      .day(B, today, FAULTS.flat)
      .metadata(epochOf(A), epochOf(B));
    await network.run();
    const yesterday = formatDay(dayOf(Date.now() * 1000) - 1);
    expect((await network.table("quality")).findLast(({ id }) => id === A)).toMatchObject({
      day: yesterday,
      state: "absent",
    });
    expect(await network.table("alerts")).toContainEqual(
      expect.objectContaining({ id: A, kind: "silent", since: dateOf(today - 3), day: yesterday }),
    );
  });

  test("go on, without metadata, for as long as the source does", async () => {
    const network = new Network().healthy([A], 4).healthy([B], 2);
    await network.run();
    expect(await network.alerts()).toEqual([`silent ${B}`, `coverage ${B}`]);
  });

  test("are not looked for in a job without the table", async () => {
    const network = new Network({ alerts: undefined, store: true, end: dateOf(5) })
      .healthy([A], 2)
      .metadata(epochOf(A), epochOf(C));
    await network.run();
    expect(await statesOf(network, C, "account")).toEqual([]);
  });
});

test("a run over some channels or earlier days leaves the other alerts open, and rm closes them", async () => {
  const network = new Network().healthy([A, B], 3).day(A, 2, FAULTS.flat).day(B, 2, FAULTS.flat);
  await network.run();
  await network.run({}, { channels: [B] });
  expect((await network.runCommand("--end", dateOf(1))).alerts).toEqual({ open: 2, opened: 0, closed: 0 });
  expect((await network.command("rm", "out", "--channels", A)).status).toBe(0);
  expect(await network.alerts()).toEqual([`dead ${B}`]);
});

test("damaged alerts are named, and the next run writes them anew", async () => {
  const network = new Network().day(A, 0, FAULTS.flat);
  await network.run();
  expect((await network.write("out/alerts.json", "{").table("alerts")).stderr).toContain("alerts.json is damaged");
  await network.run();
  expect(await network.alerts()).toEqual([`dead ${A}`]);
});

test.skipIf(noRedis())(
  "a cluster, staged or not, and each of several outputs get the same figures and alerts",
  async () => {
    const network = new Network({ end: dateOf(3) })
      .healthy([A, B], 3)
      .day(A, 2, FAULTS.spiking)
      .metadata(...[A, B, C].map((id) => epochOf(id)));
    await network.run();
    const cluster = await startCluster();
    await cluster.worker();
    const outputs = [{ output: "raw" }, { output: "level", steps: ["demean"] }];
    for (const [changes, ...flags] of [
      [{ output: "staged" }, "--staged"],
      [
        {
          output: undefined,
          store: undefined,
          alerts: undefined,
          outputs: outputs.map((own) => ({ ...own, alerts: true })),
        },
      ],
    ] as const)
      expect(await summaryOf(cluster.run(network.file(changes), ...flags))).toMatchObject({ status: 0 });
    for (const table of ["quality", "alerts"])
      for (const output of ["staged", "raw", "level"])
        expect(await network.table(table, output)).toEqual(await network.table(table));
    expect(await network.alerts()).toEqual([`silent ${C}`, `spikes ${A}`, `coverage ${C}`]);
  },
);
