// After --replace-recipe, the files that no run has redone keep their earlier steps. They are found here by comparing
// what a file says of itself with the manifest, so a run that is narrowed, killed or overtaken cannot leave one unflagged.
import { canonicalJson, currentOf, isWritten, storedPartOf, type Generation } from "@seisq/build";
import { daySpan, hullOf, idFilter, satisfiesWhere, sensorOf, traitsOf, type RecipeStep, type Span } from "@seisq/core";
import type { AccountRow } from "../account/account-rows.js";
import type { Account } from "../account/account.js";
import type { DayFile } from "../layout/day-keys.js";
import { eventGenerations, eventName, folderOfEvent } from "../layout/event-keys.js";
import type { Selection } from "../layout/names.js";
import type { Provenance } from "../layout/provenance.js";
import { describeSteps, essenceOfStep, RECIPE_DIGITS } from "../layout/recipe.js";
import type { Archive } from "../stored/archive.js";

/** The steps that apply to one channel of a file. */
function stepsFor(steps: readonly RecipeStep[], id: string, made: Provenance): RecipeStep[] {
  const sensorIds = Object.keys(made.covered).filter((input) => sensorOf(input) === sensorOf(id));
  const passesWhere = (step: RecipeStep, own: string): boolean => {
    const traits = made.traits && traitsOf(made.traits, own);
    if (!step.where || traits) return !traits || satisfiesWhere(step.where, traits);
    // A file of archive format 1 does not say what `where` would have found, so its own steps are believed.
    return made.steps.some((other) => effectOf([other]) === effectOf([step]));
  };
  const appliesTo = (step: RecipeStep, ids: readonly string[]): boolean =>
    ids.some((own) => idFilter(step)(own) && passesWhere(step, own));
  // Up to a rotation, the steps see the ids that the source has.
  const rotation = steps.findIndex((step) => step.name === "rotate" && appliesTo(step, sensorIds));
  return steps.filter((step, index) => appliesTo(step, index <= rotation ? sensorIds : [id]));
}

const NO_FILTER = { channels: undefined, exclude: undefined, where: undefined };

const effectOf = (steps: readonly RecipeStep[]): string =>
  canonicalJson(steps.map((step) => ({ ...essenceOfStep(step), ...NO_FILTER, version: step.version })));

/** Tells which files were made with other steps than the archive's. It reads one header for each kind of file. */
export class RecipeAudit {
  readonly #archive: Archive;
  readonly #steps: readonly RecipeStep[];
  readonly #matchers: ((id: string) => boolean)[];
  /** By kind of file: why it is outdated, or null if it is not. */
  readonly #reasons = new Map<string, string | null>();

  constructor(archive: Archive, steps: readonly RecipeStep[]) {
    this.#archive = archive;
    this.#steps = steps;
    this.#matchers = steps.map(idFilter);
  }

  static async open(archive: Archive): Promise<RecipeAudit> {
    return new RecipeAudit(archive, (await archive.manifest())?.recipe.steps ?? []);
  }

  /** Files of one kind were made with the same steps, and would be made with the same steps now. */
  #kindOf(fingerprint: string, ids: readonly string[]): string {
    const hasWhere = this.#steps.some(({ where }) => where);
    const matches = hasWhere ? ids : ids.map((id) => this.#matchers.map((isMatch) => Number(isMatch(id))).join(""));
    return `${fingerprint.slice(0, RECIPE_DIGITS)} ${[...new Set(matches)].sort().join()}`;
  }

  #whyStepsDiffer(made: Provenance, ids: readonly string[]): string | null {
    for (const id of ids.length > 0 ? ids : Object.keys(made.covered)) {
      const own = stepsFor(made.steps, id, made);
      if (effectOf(own) !== effectOf(stepsFor(this.#steps, id, made)))
        return `it was made with an earlier recipe: ${describeSteps(own)}`;
    }
    return null;
  }

  async #reasonFor(
    fingerprint: string,
    ids: readonly string[],
    findFile: () => Promise<Generation | undefined>,
  ): Promise<string | undefined> {
    const kind = this.#kindOf(fingerprint, ids);
    if (!this.#reasons.has(kind)) {
      const file = await findFile();
      const made = file?.fingerprint === fingerprint && (await this.#archive.provenance(file.key));
      if (made) this.#reasons.set(kind, this.#whyStepsDiffer(made, ids));
    }
    return this.#reasons.get(kind) ?? undefined;
  }

  /** Why a file that holds these channels is outdated. Undefined if it is not. */
  whyOutdated(file: Generation, ids: readonly string[]): Promise<string | undefined> {
    return this.#reasonFor(file.fingerprint, ids, () => Promise.resolve(file));
  }

  /** Shows the rows of outdated files as orphaned. Returns a row for each such file. */
  async flagRows(account: Account): Promise<AccountRow[]> {
    return [...(await this.#flagDays(account)), ...(await this.#flagEvents(account))];
  }

  async #flagDays(account: Account): Promise<AccountRow[]> {
    const outdated: AccountRow[] = [];
    for (const id of account.ids()) {
      const isKnownCurrent = (prefix: string): boolean => this.#reasons.get(this.#kindOf(prefix, [id])) === null;
      if (account.fingerprintPrefixes(id, RECIPE_DIGITS).every(isKnownCurrent)) continue;
      let files: Promise<Map<number, DayFile[]>> | undefined;
      const rows = account.rows(id);
      for (const [index, row] of rows.entries()) {
        const findFile = async () =>
          currentOf((await (files ??= this.#archive.days.generations(id, spanOfRows(rows)))).get(row.day) ?? []);
        const why = await this.#whyRowsOutdated([row], findFile);
        if (why) outdated.push((rows[index] = flagged(row, why)));
      }
      if (outdated.at(-1)?.id === id) account.amend(rows);
    }
    return outdated;
  }

  async #flagEvents(account: Account): Promise<AccountRow[]> {
    const outdated: AccountRow[] = [];
    for (const event of account.events()) {
      const rows = account.eventRows(event);
      const findFile = async (): Promise<Generation | undefined> => {
        const files = await eventGenerations(this.#archive.store, { folder: folderOfEvent(event) });
        return currentOf(files.get(eventName(event)) ?? []);
      };
      const why = await this.#whyRowsOutdated(rows, findFile);
      if (!why) continue;
      account.amend(rows.map((row) => (isWritten(row) || row.kept ? flagged(row, why) : row)));
      outdated.push(flagged(rows[0]!, why));
    }
    return outdated;
  }

  async #whyRowsOutdated(
    rows: readonly AccountRow[],
    findFile: () => Promise<Generation | undefined>,
  ): Promise<string | undefined> {
    const stored = rows.some(({ lost }) => lost) ? undefined : storedPartOf(rows);
    return stored?.fingerprint && this.#reasonFor(stored.fingerprint, Object.keys(stored.coverage), findFile);
  }
}

const spanOfRows = (rows: readonly AccountRow[]): Span => hullOf(rows.map(({ day }) => daySpan(day)));

function flagged(row: AccountRow, why: string): AccountRow {
  const state = row.state === "failed" ? "failed" : "orphaned";
  return { ...row, state, outdated: true, reason: [why, row.reason].filter(Boolean).join("; ") };
}

/** The parts of an archive's account within a selection, as readers must see them: the rows of outdated files are flagged. */
export async function* auditedParts(archive: Archive, selection?: Selection): AsyncGenerator<Account> {
  const audit = await RecipeAudit.open(archive);
  for await (const part of (await archive.days.account.open()).parts(selection)) {
    await audit.flagRows(part);
    yield part;
  }
}

/** Like {@link auditedParts}, but all in memory at once. */
export async function auditedAccount(archive: Archive, selection?: Selection): Promise<Account> {
  const account = await archive.account(selection);
  await (await RecipeAudit.open(archive)).flagRows(account);
  return account;
}
