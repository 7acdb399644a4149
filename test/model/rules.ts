// The two rules that the model-based test checks after every command.
import { expect } from "vitest";
import { eventOf, nameOf, PIECES, type Inputs, type Piece, type StartedRun, type World } from "./world.js";

/** The names of the pieces in the archive's current files, in any file of it, and in it or its export. */
export async function copiesIn(world: World) {
  const current = new Set((await world.archived()).keys());
  const archived = new Set([...current, ...(await world.superseded())]);
  return { current, archived, anywhere: new Set([...archived, ...(await world.exported()).keys()]) };
}
export type Copies = Awaited<ReturnType<typeof copiesIn>>;

const offers = (world: World, { samples, events }: Inputs, piece: Piece) =>
  samples.has(nameOf(piece)) && (world.kind !== "event" || events.has(eventOf(piece)));

/** Whether something that a run has read allowed it to remove a piece. */
function mayRemove(world: World, { options, since }: StartedRun, piece: Piece): boolean {
  const seen = world.history.slice(since);
  const lacksMetadata =
    seen.some(({ gains }) => !gains[piece.id]) && seen.some((inputs) => offers(world, inputs, piece));
  const isPruned =
    options.prune && seen.some(({ isWhole }) => isWhole) && seen.some((inputs) => !offers(world, inputs, piece));
  return world.covers(options, piece) && (lacksMetadata || isPruned);
}

/**
 * Nothing is lost unasked. A piece leaves the archive only by one of these runs that had good cause, and its exported
 * copy goes only after such a removal. `removed` has the pieces that have rightly left the archive, and is kept up.
 */
export async function checkNothingLost(world: World, before: Copies, runs: StartedRun[], removed: Set<string>) {
  const after = await copiesIn(world);
  for (const piece of PIECES) {
    const name = nameOf(piece);
    const hasCause = runs.some((run) => mayRemove(world, run, piece));
    // A run that had cause may have been killed between writing a file and removing the older one. Any run finishes that.
    const wasBegun = !before.current.has(name) && removed.has(name);
    if (before.archived.has(name) && !after.archived.has(name))
      expect(hasCause || wasBegun, `${name} left the archive`).toBe(true);
    if (hasCause) removed.add(name);
    if (before.anywhere.has(name) && !after.anywhere.has(name))
      expect(removed.has(name), `the last copy of ${name} is gone`).toBe(true);
    if (!hasCause && !before.archived.has(name) && after.archived.has(name)) removed.delete(name);
  }
}

/** Whether the source has lacked something near a piece, for which its shard may be kept as it was. */
function mayBeOrphaned(world: World, seen: Inputs[], piece: Piece): boolean {
  const isNear = (other: Piece) =>
    world.kind === "event"
      ? eventOf(other) === eventOf(piece)
      : other.id === piece.id && Math.abs(other.day - piece.day) <= 1;
  return PIECES.filter(isNear).some((other) => seen.some((inputs) => !offers(world, inputs, other)));
}

/** For each of `PIECES`, its shard's row, and what is stored and exported of the shard, as text. */
export async function shardStates(world: World): Promise<string[]> {
  const [archived, exported, rows] = [await world.archived(), await world.exported(), await world.rows()];
  const shardOf = (piece: Piece) => (world.kind === "event" ? eventOf(piece) : `${piece.id} ${piece.day}`);
  return PIECES.map((piece) => {
    const names = PIECES.filter((other) => shardOf(other) === shardOf(piece)).map(nameOf);
    return JSON.stringify(names.map((name) => [archived.get(name), exported.get(name), rows.get(name)]));
  });
}

/**
 * The pieces that a woken run answers for. A run that changes nothing once it is woken has done its work before it was
 * frozen. It cannot answer for the shards that later runs, which may have failed or been killed, have changed since.
 */
export function piecesOfWokenRun(whenFrozen: string[], whenWoken: string[], whenEnded: string[]): Piece[] {
  const hasChanged = whenEnded.some((state, index) => state !== whenWoken[index]);
  return PIECES.filter((_piece, index) => hasChanged || whenFrozen[index] === whenWoken[index]);
}

/**
 * The account is true. After a run has ended with status 0, each piece that it was asked for is stored and exported as
 * the inputs have it, or its row says why not. The inputs may be no older than those of any such run before.
 */
export async function checkAccount(world: World, { options, since }: StartedRun, pieces: Piece[]) {
  const [archived, exported, rows] = [await world.archived(), await world.exported(), await world.rows()];
  for (const piece of pieces.filter((each) => world.covers(options, each))) {
    const name = nameOf(piece);
    world.floors.set(name, Math.max(since, world.floors.get(name) ?? 0));
    const seen = world.history.slice(world.floors.get(name));
    const [row, value] = [rows.get(name), archived.get(name)];
    const about = `${name} is ${value}, with the row ${JSON.stringify(row)}`;
    if (value !== undefined) expect(exported.get(name), `the export of ${about}`).toBe(value);
    if (
      world.kind === "fdsn" &&
      world.versions.has(name) &&
      world.frozen === undefined &&
      since === world.history.length - 2
    )
      expect(seen.at(-1).samples.has(name), `the download of ${about}`).toBe(true);
    if (row?.state === "orphaned") {
      const isOfShard = (other: Piece) => rows.get(nameOf(other)) === row;
      expect(
        [mayBeOrphaned(world, seen, piece), PIECES.filter(isOfShard).some((other) => archived.has(nameOf(other)))],
        about,
      ).toEqual([true, true]);
    } else if (value !== undefined) {
      const right = seen.flatMap(({ samples }) => seen.map(({ gains }) => samples.get(name) / gains[piece.id]));
      expect([right.includes(value), row?.state], about).toEqual([true, expect.stringMatching(/complete|partial/)]);
      const isComplete = world.kind === "event" || archived.has(nameOf({ ...piece, half: 1 - piece.half }));
      expect(row.coverage, about).toBe(isComplete ? 1 : 0.5);
    } else {
      // One window of an event can fail while the event is stored. That is an error only in the run that meets it.
      const isWindow = world.kind === "event" && row?.id !== "";
      const isAccountedFor = row?.state === "failed" && isWindow;
      expect(isAccountedFor || seen.some((inputs) => !offers(world, inputs, piece)), about).toBe(true);
      expect(row?.state === "complete" || row?.lost === true, about).toBe(false);
    }
  }
}

/** After `verify` has ended with status 0, every row that speaks of a file has one, or `verify` has named a newer file. */
export async function checkVerified(world: World, unaccounted: string[] = []) {
  const [archived, rows] = [await world.archived(), await world.rows()];
  for (const [name, row] of rows) {
    if (!["complete", "partial", "orphaned"].includes(row?.state)) continue;
    if (world.kind === "event" && unaccounted.some((key) => key.includes(`/${row.event}_`))) continue;
    expect(
      [...rows].some(([other, own]) => own === row && archived.has(other)),
      `${name} has no file`,
    ).toBe(true);
  }
}
