// The whole engine with a rule that knows no seismology: it turns texts into capitals. Store and runner are fakes.
import { SeisqError } from "@seisq/core";
import { setImmediate as nextTurn } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { FakeRunner, MemoryStore } from "./fakes.fixture.js";
import {
  commitFile,
  currentOf,
  digestOf,
  Dispatcher,
  planTargets,
  RunNumbers,
  runRule,
  successionOf,
  TaskCrash,
  type Policy,
} from "./index.js";

// The queue corrects its estimates by the clock. Stopping that makes the sizes of tasks the same on every machine.
vi.spyOn(performance, "now").mockReturnValue(0);

/** A text's name is its partition, a slash, and more. Its result is stored as "out/NAME GENERATION FINGERPRINT". */
class Capitals {
  readonly store = new MemoryStore();
  readonly texts = new Map<string, string>();
  readonly runner = new FakeRunner((task) => Promise.all(task.pieces.map((piece) => this.#build(piece))));
  /** What the last run did. */
  log = { built: [], kept: [], failed: [], planned: [] };
  secondsPerText = 0.001;

  constructor(texts: Record<string, string> = {}) {
    for (const [name, text] of Object.entries(texts)) this.texts.set(name, text);
  }

  async #filesOf(name: string) {
    const keys = (await this.store.keys("out/")).filter((key) => key.startsWith(`out/${name} `));
    return keys.map((key) => ({ key, generation: Number(key.split(" ")[1]), fingerprint: key.split(" ")[2] }));
  }

  async #build({ name, succession }) {
    const text = this.texts.get(name);
    const key = `out/${name} ${succession.generation} ${digestOf(text, 8)}`;
    await commitFile(this.store, key, [Buffer.from(text.toUpperCase())], succession);
    return name;
  }

  async read(name: string) {
    return Buffer.from((await this.store.get(currentOf(await this.#filesOf(name)).key)).bytes).toString();
  }

  async #plan(partition: string, generation: number, policy: Policy) {
    this.log.planned.push(partition);
    const outputs = [];
    for (const [name, text] of [...this.texts].filter(([name]) => name.startsWith(`${partition}/`))) {
      const files = this.store.objects.size > 1 ? await this.#filesOf(name) : [];
      outputs.push({ name, files, state: { wanted: digestOf(text, 8), stored: currentOf(files)?.fingerprint } });
    }
    const planner = {
      targets: () => outputs.map((output) => [output]),
      keep: ({ name }) => void this.log.kept.push(name),
      workFor: ([{ output }]) => [
        {
          params: { name: output.name, succession: successionOf(output.files, generation) },
          seconds: this.secondsPerText,
        },
      ],
    };
    return planTargets(planner, policy);
  }

  async run({ isDry = false, signal = undefined, partitions = undefined, temporaryData = undefined, ...policy } = {}) {
    this.log = { built: [], kept: [], failed: [], planned: [] };
    const generation = await new RunNumbers(this.store).take();
    const rule = {
      temporaryData,
      partitions: () => partitions ?? new Set([...this.texts.keys()].map((name) => name.split("/")[0])),
      plan: (partition) => this.#plan(partition, generation, policy),
      build: (pieces, submit) => submit({ kind: "capitals", stage: "write", pieces }),
      finish: (_piece, name) => void this.log.built.push(name),
      fail: ({ name }, error) => void this.log.failed.push(`${name}: ${error.message}`),
    };
    await runRule(rule, new Dispatcher(this.runner, signal, 1), { isDry });
    return this.log;
  }
}

const three = () => new Capitals({ "a/1": "one", "a/2": "two", "b/3": "three" });
const many = (count: number, perPartition: number) =>
  new Capitals(
    Object.fromEntries(
      Array.from({ length: count }, (_, index) => [`${Math.floor(index / perPartition)}/${index}`, "x"]),
    ),
  );

describe("staleness", () => {
  test("a run builds what is new or changed, and nothing else", async () => {
    const job = three();
    expect((await job.run()).built.sort()).toEqual(["a/1", "a/2", "b/3"]);
    expect(await job.run()).toMatchObject({ built: [], kept: { length: 3 } });
    job.texts.set("a/2", "deux");
    expect((await job.run()).built).toEqual(["a/2"]);
    expect([await job.read("a/2"), (await job.store.keys("out/")).length]).toEqual(["DEUX", 3]);
    expect((await job.run({ redo: true })).built).toHaveLength(3);
  });

  test("a dry run plans every partition and submits no task", async () => {
    const job = three();
    expect((await job.run({ isDry: true })).planned).toEqual(["a", "b"]);
    expect(job.runner.tasks).toEqual([]);
  });
});

describe("tasks", () => {
  test("quick pieces share tasks, in order, and slow ones get a task each", async () => {
    const quick = many(1000, 1000);
    await quick.run();
    expect(quick.runner.tasks.length).toBeLessThan(20);
    expect(quick.runner.tasks.flatMap(({ pieces }) => pieces.map(({ name }) => name))).toEqual([...quick.texts.keys()]);

    const slow = Object.assign(many(6, 6), { secondsPerText: 60 });
    await slow.run();
    expect(slow.runner.tasks.map(({ pieces }) => pieces.length)).toEqual([1, 1, 1, 1, 1, 1]);
    expect(slow.runner.mostAtOnce).toBe(slow.runner.capacity);
  });

  test("a piece that crashes its task fails alone", async () => {
    const job = three();
    job.runner.faultOf = ({ pieces }) => pieces.some(({ name }) => name === "a/2") && new TaskCrash("out of memory");
    const { built, failed } = await job.run();
    expect([built.sort(), failed]).toEqual([["a/1", "b/3"], ["a/2: out of memory"]]);
  });

  test.each([
    { retryable: true, faults: 5, tries: 6, built: 1 },
    { retryable: true, faults: 6, tries: 6, built: 0 },
    { retryable: false, faults: 1, tries: 1, built: 0 },
  ])("$faults faults (retryable: $retryable) take $tries tries", async ({ retryable, faults, tries, built }) => {
    const job = new Capitals({ "a/1": "one" });
    job.runner.faultOf = () => job.runner.tasks.length <= faults && new SeisqError("storage", "busy", { retryable });
    expect(await job.run()).toMatchObject({ built: { length: built }, failed: { length: 1 - built } });
    expect(job.runner.tasks).toHaveLength(tries);
  });

  test("cancelling ends a run whose tasks never answer, and fails no piece", async () => {
    const job = three();
    const cancelling = new AbortController();
    job.runner.submit = () => new Promise(() => cancelling.abort());
    await expect(job.run({ signal: cancelling.signal })).rejects.toMatchObject({ code: "cancelled" });
    expect(job.log.failed).toEqual([]);
  });
});

describe("partitions", () => {
  test("building begins before the last partition is known", async () => {
    const job = three();
    async function* partitions() {
      yield "a";
      for (let turn = 0; turn < 1000 && job.log.built.length < 2; turn++) await nextTurn();
      expect(job.log.built).toEqual(["a/1", "a/2"]);
      yield "b";
    }
    expect((await job.run({ partitions: partitions() })).built).toHaveLength(3);
  });

  test("planning waits while much work is queued, so a large job is never in memory whole", async () => {
    const job = many(20_000, 200);
    const cancelling = new AbortController();
    job.runner.submit = () => new Promise(() => undefined);
    const running = job.run({ signal: cancelling.signal });
    for (let turn = 0; turn < 500; turn++) await nextTurn();
    expect(job.log.planned.length).toBeGreaterThan(5);
    expect(job.log.planned.length).toBeLessThan(25);
    cancelling.abort();
    await expect(running).rejects.toMatchObject({ code: "cancelled" });
  });

  test("temporary data of a partition is removed after its work, and only a few partitions have any at a time", async () => {
    const job = new Capitals(
      Object.fromEntries([..."abcdef"].flatMap((name) => [1, 2].map((n) => [`${name}/${n}`, name]))),
    );
    const removed = [];
    const remove = async (partition) => {
      expect(job.log.built).toEqual(expect.arrayContaining([`${partition}/1`, `${partition}/2`]));
      expect(job.log.planned.length - removed.length).toBeLessThanOrEqual(2);
      removed.push(partition);
    };
    await job.run({ temporaryData: { partitionsAtOnce: 2, remove } });
    expect(removed.sort()).toEqual([..."abcdef"]);
  });

  test("an error in planning ends the run with that error", async () => {
    function* partitions() {
      yield "a";
      throw new SeisqError("storage", "the listing broke off");
    }
    await expect(three().run({ partitions: partitions() })).rejects.toThrow("the listing broke off");
  });
});

describe("commits", () => {
  test("a result stays readable if the old file cannot be removed, and the next commit removes both", async () => {
    const job = new Capitals({ "a/1": "one" });
    await job.run();
    job.texts.set("a/1", "uno");
    job.store.fails = (call, key) => call === "delete" && key.startsWith("out/");
    expect((await job.run()).failed).toHaveLength(1);
    expect([await job.read("a/1"), (await job.store.keys("out/")).length]).toEqual(["UNO", 2]);
    job.store.fails = () => false;
    job.texts.set("a/1", "eins");
    await job.run();
    expect([await job.read("a/1"), (await job.store.keys("out/")).length]).toEqual(["EINS", 1]);
  });

  test("a write that fails leaves the old result", async () => {
    const job = new Capitals({ "a/1": "one" });
    await job.run();
    job.texts.set("a/1", "uno");
    job.store.fails = (call, key) => call === "put" && key.startsWith("out/");
    expect((await job.run()).failed).toHaveLength(1);
    expect(await job.read("a/1")).toBe("ONE");
  });

  test("runs that start together get different numbers, all above the earlier ones", async () => {
    const runs = new RunNumbers(new MemoryStore());
    const first = await runs.take();
    const numbers = await Promise.all(Array.from({ length: 8 }, () => runs.take()));
    expect([new Set(numbers).size, Math.min(...numbers) > first]).toEqual([8, true]);
    expect(await runs.tryTake(first)).toBe(false);
  });
});
