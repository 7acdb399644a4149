// Applies random changes, damage, narrowed runs, kills, freezes and overlapping runs to day, event and fdsn jobs with an
// export, alone and among other `outputs`, of which one correlates, in a folder and on S3. After every command
// it checks that nothing was lost, and after every command that ends with status 0 that the account is true. At the end the
// archive must equal a rebuild.
// SEISQ_SOAK_KILLS makes it go on until so many runs have been killed, and SEISQ_MODEL_SEED chooses other commands.
import { Archive, eventFiles } from "@seisq/archive";
import { openArchive } from "@seisq/seisq";
import { noS3, startS3 } from "@seisq/test-support";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { resultsIn } from "../correlation/kit.js";
import { contentOf } from "../jobs/kit.js";
import { anyEpisode, counts, wake, type Model } from "./commands.js";
import { IDS, KINDS, nameOf, NOISE_STACKS, PIECES, World, type Variant } from "./world.js";

const SOAK_KILLS = Number(process.env.SEISQ_SOAK_KILLS ?? 0);
const SEED = Number(process.env.SEISQ_MODEL_SEED ?? 1);
const EPISODES_PER_WORLD = SOAK_KILLS > 0 ? 40 : 14;
/** The soak tries every kind of job with `outputs`, and the short test only days. One of those outputs correlates. */
const VARIANTS: Variant[] = [
  ...KINDS.map((kind) => ({ kind, hasOutputs: false, correlates: false })),
  ...KINDS.slice(0, SOAK_KILLS > 0 ? undefined : 1).map((kind) => ({
    kind,
    hasOutputs: true,
    correlates: kind === "day",
  })),
];
const CASES = 2 * VARIANTS.length;

async function pruningRun(world: World): Promise<void> {
  const { status, stdout } = await world.start({ prune: true }).ended;
  expect(status, stdout).toBe(0);
}

async function storedIn(location: string) {
  const archive = new Archive(location);
  const events = (await eventFiles(archive.store)).map(({ event, fingerprint }) => [event, fingerprint]);
  const opened = await openArchive(location);
  const [spectra, quality, alerts] = await Promise.all(["psd", "quality", "alerts"].map((name) => opened.table(name)));
  return { days: await contentOf(location), events, spectra, quality, alerts };
}

async function outcomeOf(world: World) {
  await pruningRun(world);
  const written = [...(await world.rows()).values()].filter((row) => row && row.state !== "absent");
  return {
    ...(await storedIn(world.archive.store.location)),
    samples: await world.archived(),
    rows: written.map(({ date, ...row }) => row),
  };
}

async function expectRebuild(model: Model): Promise<void> {
  const { world } = model;
  if (world.frozen) await wake(model);
  for (const piece of PIECES) if (piece === PIECES[0] || world.damage.has(nameOf(piece))) world.renew(piece);
  for (const id of IDS) world.gains[id] ??= 1;
  world.writeMetadata();
  // An empty raw tree is not pruned, so it is filled first.
  if (world.kind === "fdsn") await world.start({ prune: false }).ended;
  const outcome = await outcomeOf(world);
  expect([...(await world.exported())]).toEqual(expect.arrayContaining([...outcome.samples]));
  world.project.job = { ...world.project.job, output: "rebuilt", export: undefined };
  world.project.file();
  expect(outcome).toEqual(await outcomeOf(world));
  if (world.noiseOutput) {
    world.project.file({ exclude: undefined, ...world.noiseOutput, output: "rebuilt-noise" });
    await pruningRun(world);
    const [own, rebuilt] = await Promise.all(
      [world.noiseOutput.output, world.project.path("rebuilt-noise")].map((each) => resultsIn(each, NOISE_STACKS)),
    );
    expect(own).toEqual(rebuilt);
  }
  for (const [index, other] of world.otherOutputs.entries()) {
    world.project.file({ steps: undefined, exclude: undefined, ...other, output: `rebuilt${index}` });
    await pruningRun(world);
    expect(await storedIn(other.output)).toEqual(await storedIn(world.project.path(`rebuilt${index}`)));
  }
}

async function tryWorld(variant: Variant, s3Env: Record<string, string> | undefined, seed: number): Promise<void> {
  const length = { minLength: EPISODES_PER_WORLD, maxLength: EPISODES_PER_WORLD };
  const commands = fc.noBias(fc.array(anyEpisode(SOAK_KILLS > 0 ? 20 : 3), length)).map((episodes) => episodes.flat());
  const property = fc.asyncProperty(commands, async (list) => {
    const model = { world: new World(variant, s3Env), removed: new Set<string>(), mayHaveLostFiles: false };
    const done: string[] = [];
    const logged = list.map((each) => ({ ...each, run: (...args) => (done.push(String(each)), each.run(...args)) }));
    try {
      await model.world.open();
      await fc.asyncModelRun(() => ({ model, real: {} }), logged);
      await expectRebuild(model);
    } catch (cause) {
      throw new Error(`With seed ${seed}, after:\n${done.join("\n")}`, { cause });
    } finally {
      await model.world.close();
    }
  });
  const { failed, errorInstance } = await fc.check(property, { seed, numRuns: 1, endOnFailure: true });
  if (failed) throw errorInstance;
}

function testKinds(s3Env: () => Record<string, string> | undefined, firstSeed: number): void {
  test.each(VARIANTS)(
    "a $kind job (with outputs: $hasOutputs, correlating: $correlates) loses nothing and misreports nothing",
    { timeout: 240_000 + 10_000 * SOAK_KILLS },
    async (variant) => {
      const before = { ...counts };
      let seed = 1000 * SEED + firstSeed + 80 * VARIANTS.indexOf(variant);
      do await tryWorld(variant, s3Env(), seed++);
      while (counts.kills - before.kills < SOAK_KILLS / CASES);
      expect(counts.checkedRuns).toBeGreaterThan(before.checkedRuns);
    },
  );
}

describe("in a folder", () => testKinds(() => undefined, 0));

describe.skipIf(noS3())("on S3", () => {
  let s3: Awaited<ReturnType<typeof startS3>>;
  beforeAll(async () => {
    s3 = await startS3();
    for (const [name, value] of Object.entries(s3.env)) vi.stubEnv(name, value);
  });
  afterAll(() => s3.stop());
  testKinds(() => s3.env, 500);
});

afterAll(() => console.info(`The model's seed was ${SEED}: ${JSON.stringify(counts)}`));
