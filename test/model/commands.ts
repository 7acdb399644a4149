// What can happen to a project, as commands for fast-check.
import { Archive, eventFiles } from "@seisq/archive";
import { kill } from "@seisq/test-support";
import fc from "fast-check";
import { rmSync } from "node:fs";
import { expect } from "vitest";
import { checkNoPairLost, checkPairs, storedPairs } from "./noise.js";
import { checkAccount, checkNothingLost, checkVerified, copiesIn, piecesOfWokenRun, shardStates } from "./rules.js";
import { DAYS, eventOf, IDS, nameOf, PIECES, type Piece, type StartedRun, type World } from "./world.js";

export interface Model {
  readonly world: World;
  /** The pieces that have rightly left the archive. */
  readonly removed: Set<string>;
  /** A file was taken away, and no whole run has ended with status 0 since. */
  mayHaveLostFiles: boolean;
  /** The state of the shards when the frozen run stopped. */
  statesWhenFrozen?: string[];
}

/** How much has really happened, over all worlds. */
export const counts = { kills: 0, freezes: 0, checkedRuns: 0 };

type Command = fc.AsyncCommand<Model, object>;

function command<Args>(
  name: string,
  args: fc.Arbitrary<Args>,
  act: (world: World, given: Args, model: Model) => unknown,
  isPossible: (model: Model) => boolean = () => true,
): fc.Arbitrary<Command> {
  return args.map((given) => ({
    check: isPossible,
    run: async (model: Model) => void (await act(model.world, given, model)),
    toString: () => `${name} ${JSON.stringify(given)}`,
  }));
}

/** A command that changes what runs read. */
function change<Args>(
  name: string,
  args: fc.Arbitrary<Args>,
  act: (world: World, given: Args) => void,
  kinds = "day event fdsn",
) {
  const changeAndNote = (world: World, given: Args) => {
    act(world, given);
    return world.noteInputs();
  };
  return command(name, args, changeAndNote, ({ world }) => kinds.includes(world.kind));
}

const anyPiece = fc.constantFrom(...PIECES);
const sometimes = <T>(values: T[]) => fc.constantFrom(undefined, undefined, undefined, ...values);
const runOptions = fc.record({
  prune: fc.constantFrom(false, false, true),
  id: sometimes(IDS.slice(0, 1)),
  day: sometimes(DAYS.slice(1)),
});
const interruption = fc.record({
  inThread: fc.constantFrom(false, false, true),
  when: fc.noBias(fc.nat(99)).map((percent) => percent / 100),
});
const interruptedRun = fc.record({ options: runOptions, interruption });

function drop(world: World, piece: Piece): void {
  world.versions.delete(nameOf(piece));
  world.damage.delete(nameOf(piece));
  world.writeSource(piece);
}

const correction = change(
  "correct a gain",
  fc.record({ id: fc.constantFrom(...IDS), gain: fc.constantFrom(1, 2, 4, 1, 2, 4, 1, 2, undefined) }),
  (world, { id, gain }) => {
    world.gains[id] = gain;
    world.writeMetadata();
  },
);

const CHANGES = [
  change("new samples", anyPiece, (world, piece) => world.renew(piece)),
  change("drop half a day", anyPiece, drop),
  change("drop a day", anyPiece, (world, piece) => [0, 1].forEach((half) => drop(world, { ...piece, half }))),
  change("unmount", fc.constant(null), (world) => PIECES.forEach((piece) => drop(world, piece)), "day event"),
  change("restore", fc.constant(null), (world) => PIECES.forEach((piece) => world.renew(piece))),
  change(
    "delete a raw file",
    anyPiece,
    ({ project }, { id, day }) => rmSync(project.path(project.sds(id, day)), { force: true }),
    "fdsn",
  ),
  change(
    "damage",
    fc.record({ piece: anyPiece, what: fc.constantFrom("payloads" as const, "headers" as const) }),
    (world, { piece, what }) => {
      if (world.versions.has(nameOf(piece))) world.damage.set(nameOf(piece), what);
      world.writeSource(piece);
    },
    "day event",
  ),
  correction,
  change(
    "list or unlist an event",
    anyPiece,
    (world, piece) => {
      if (!world.events.delete(eventOf(piece))) world.events.add(eventOf(piece));
      world.writeCatalogue();
    },
    "event",
  ),
];

/** Checks the rules across something that starts, wakes or kills runs. It gives those that have ended or stand frozen. */
async function checked(
  model: Model,
  act: () => Promise<StartedRun[]>,
  piecesToCheck = async () => PIECES,
): Promise<void> {
  const { world } = model;
  const before = await copiesIn(world);
  const pairsBefore = world.noiseOutput && (await storedPairs(world));
  const runs = await act();
  const ended = runs.filter((run) => run !== world.frozen);
  const results = await Promise.all(ended.map((run) => run.ended));
  if (world.kind === "fdsn") await world.noteInputs();
  await checkNothingLost(world, before, runs, model.removed);
  if (pairsBefore) await checkNoPairLost(world, pairsBefore, runs);
  for (const [index, run] of ended.entries()) {
    const { status, stderr } = results[index];
    expect([null, 0, 1], stderr).toContain(status);
    const isWhole = status !== null && run.options.id === undefined && run.options.day === undefined && !world.frozen;
    world.isAccountWhole = isWhole || (status !== null && world.isAccountWhole);
    if (status !== 0) continue;
    if (isWhole) model.mayHaveLostFiles = false;
    const pieces = await piecesToCheck();
    await checkAccount(world, run, pieces);
    if (world.noiseOutput && pieces === PIECES) await checkPairs(world, run);
    counts.checkedRuns++;
  }
}

export async function wake(model: Model): Promise<void> {
  const { world, statesWhenFrozen } = model;
  const statesWhenWoken = await shardStates(world);
  const letGoOn = async () => {
    const run = world.frozen;
    world.frozen = undefined;
    // The run may have written its marker and not yet stopped.
    const timer = setInterval(() => run.child.kill("SIGCONT"), 20);
    await run.ended.finally(() => clearInterval(timer));
    return [run];
  };
  await checked(model, letGoOn, async () =>
    piecesOfWokenRun(statesWhenFrozen, statesWhenWoken, await shardStates(world)),
  );
}

const isFrozen = ({ world }: Model) => world.frozen !== undefined;

const run = command("run", runOptions, (world, options, model) => checked(model, async () => [world.start(options)]));

const killedRun = command("kill", interruptedRun, (world, { options, interruption }, model) =>
  checked(model, async () => {
    const { run, isInterrupted } = await world.interrupt(options, "SIGKILL", interruption);
    counts.kills += Number(isInterrupted);
    return [run];
  }),
);

const frozenRun = command(
  "freeze",
  interruptedRun,
  (world, { options, interruption }, model) =>
    checked(model, async () => {
      const { run, isInterrupted } = await world.interrupt(options, "SIGSTOP", interruption);
      counts.freezes += Number(isInterrupted);
      if (isInterrupted) world.frozen = run;
      model.statesWhenFrozen = await shardStates(world);
      return [run];
    }),
  (model) => !isFrozen(model),
);

const waking = command("wake", fc.constant(null), (_world, _given, model) => wake(model), isFrozen);

const RUNS = [
  command("overlap", fc.tuple(runOptions, runOptions), (world, both, model) =>
    checked(model, async () => both.map((options) => world.start(options))),
  ),
  frozenRun,
  waking,
  command(
    "kill the frozen run",
    fc.constant(null),
    async (world) => {
      await kill(world.frozen.child);
      counts.kills++;
      world.frozen = undefined;
      world.isAccountWhole = false;
    },
    isFrozen,
  ),
  command("verify", fc.constant(null), async (world, _given, model) => {
    await checked(model, async () => {
      const { status, unaccounted } = await world.project.command("verify", world.output);
      if (status === 0) await checkVerified(world, unaccounted);
      return [];
    });
  }),
  command("export", fc.constant(null), async (world, _given, model) => {
    await checked(model, async () => {
      const { status } = await world.project.command(
        "export",
        world.output,
        "--format",
        "mseed",
        "--out",
        world.exportTo,
        "--in-step",
      );
      if (status === 0)
        expect([...(await world.exported())]).toEqual(expect.arrayContaining([...(await world.archived())]));
      return [];
    });
  }),
];

/** Only the account knows what a lost file held. So a file and its row are never both taken away. */
const ACCIDENTS = [
  command(
    "lose a file",
    fc.record({ which: fc.nat(), isDamaged: fc.boolean() }),
    async (world, { which, isDamaged }, model) => {
      const { archive } = world;
      const keys = (await eventFiles(archive.store)).map(({ key }) => key);
      for await (const { key } of archive.files()) keys.push(key);
      if (keys.length === 0) return;
      model.mayHaveLostFiles = true;
      const key = keys[which % keys.length];
      if (!isDamaged) return archive.store.delete(key);
      await archive.store.put(key, [(await archive.store.get(key)).bytes.fill(7, 200, 204)]);
      expect(await world.project.command("verify", world.output, "--repair")).toMatchObject({ status: 1 });
    },
    (model) => model.world.isAccountWhole && !isFrozen(model),
  ),
  command(
    "delete a folder",
    fc.constantFrom("catalog/", "account/", "runs/"),
    async (world, folder, model) => {
      if (folder === "account/" && model.mayHaveLostFiles) return;
      for (const key of await world.archive.store.keys(folder)) await world.archive.store.delete(key);
      const noise = world.noiseOutput && new Archive(world.noiseOutput.output).store;
      for (const prefix of noise ? [folder, `correlations/1d/${folder}`] : [])
        for (const key of await noise.keys(prefix)) await noise.delete(key);
      world.isAccountWhole &&= folder !== "account/";
    },
    (model) => !isFrozen(model),
  ),
];

const anyChange = fc.oneof(...CHANGES, correction, correction);

/**
 * A few commands in a row. Commands that were drawn one by one would seldom interrupt a run that has work to do, or
 * overtake a frozen one. `killWeight` is how often, against 14 for all the rest, a run is killed.
 */
export const anyEpisode = (killWeight: number): fc.Arbitrary<Command[]> =>
  fc.oneof(
    { weight: 3, arbitrary: fc.tuple(anyChange) },
    { weight: 3, arbitrary: fc.tuple(fc.oneof(...RUNS)) },
    { weight: 3, arbitrary: fc.tuple(anyChange, run) },
    { weight: 2, arbitrary: fc.tuple(fc.oneof(...ACCIDENTS), anyChange, run) },
    { weight: 3, arbitrary: fc.tuple(anyChange, frozenRun, anyChange, run, waking) },
    { weight: killWeight, arbitrary: fc.tuple(anyChange, killedRun) },
  );
