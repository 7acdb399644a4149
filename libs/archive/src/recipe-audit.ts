// After --replace-recipe, the files that no run has redone keep their earlier steps. They are found here by comparing
// what a file says of itself with the manifest, so a run that is narrowed, killed or overtaken cannot leave one unflagged.
import { idMatcher } from "@seisq/core";
import { isWritten, storedPartOf, type AccountRow } from "./account-rows.js";
import type { Account } from "./account.js";
import type { Archive } from "./archive.js";
import { canonicalJson } from "./digest.js";
import { eventGenerations, eventName } from "./events/keys.js";
import { currentOf, type Generation } from "./keys.js";
import type { Provenance } from "./provenance.js";
import { describeSteps, essenceOfStep, RECIPE_DIGITS, type RecipeStep } from "./recipe.js";

/** The steps that apply to one channel, whose ids before a rotation were `inputIds`. */
function stepsFor(steps: readonly RecipeStep[], id: string, inputIds: readonly string[]): RecipeStep[] {
  const sensorIds = inputIds.filter((input) => input.slice(0, -1) === id.slice(0, -1));
  const rotation = steps.findIndex(({ name, channels }) => name === "rotate" && sensorIds.some(idMatcher(channels)));
  return steps.filter(({ channels }, index) => (index <= rotation ? sensorIds : [id]).some(idMatcher(channels)));
}

const effectOf = (steps: readonly RecipeStep[]): string =>
  canonicalJson(steps.map((step) => ({ ...essenceOfStep(step), channels: undefined, version: step.version })));

/** Tells which files were made with other steps than the archive's. It reads one header for each kind of file. */
export class RecipeAudit {
  readonly #archive: Archive;
  readonly #steps: readonly RecipeStep[];
  readonly #matchers: ((id: string) => boolean)[];
  /** By kind of file: why it is outdated, or null if it is not. */
  readonly #verdicts = new Map<string, string | null>();

  constructor(archive: Archive, steps: readonly RecipeStep[]) {
    this.#archive = archive;
    this.#steps = steps;
    this.#matchers = steps.map(({ channels }) => idMatcher(channels));
  }

  static async open(archive: Archive): Promise<RecipeAudit> {
    return new RecipeAudit(archive, (await archive.manifest())?.recipe.steps ?? []);
  }

  /** Files of one kind were made with the same steps, and would be made with the same steps now. */
  #kindOf(fingerprint: string, ids: readonly string[]): string {
    const matches = ids.map((id) => this.#matchers.map((isMatch) => Number(isMatch(id))).join(""));
    return `${fingerprint.slice(0, RECIPE_DIGITS)} ${[...new Set(matches)].sort().join()}`;
  }

  #judge({ steps, covered }: Provenance, ids: readonly string[]): string | null {
    const inputIds = Object.keys(covered);
    for (const id of ids.length > 0 ? ids : inputIds) {
      const own = stepsFor(steps, id, inputIds);
      if (effectOf(own) !== effectOf(stepsFor(this.#steps, id, inputIds)))
        return `it was made with an earlier recipe: ${describeSteps(own)}`;
    }
    return null;
  }

  async #verdict(
    fingerprint: string,
    ids: readonly string[],
    findFile: () => Promise<Generation | undefined>,
  ): Promise<string | undefined> {
    const kind = this.#kindOf(fingerprint, ids);
    if (!this.#verdicts.has(kind)) {
      const file = await findFile();
      const made = file?.fingerprint === fingerprint && (await this.#archive.provenance(file.key));
      if (made) this.#verdicts.set(kind, this.#judge(made, ids));
    }
    return this.#verdicts.get(kind) ?? undefined;
  }

  /** Why a file that holds these channels is outdated. Undefined if it is not. */
  whyOutdated(file: Generation, ids: readonly string[]): Promise<string | undefined> {
    return this.#verdict(file.fingerprint, ids, () => Promise.resolve(file));
  }

  /** Shows the rows of outdated files as orphaned. Returns a row for each such file. */
  async flagRows(account: Account): Promise<AccountRow[]> {
    return [...(await this.#flagDays(account)), ...(await this.#flagEvents(account))];
  }

  async #flagDays(account: Account): Promise<AccountRow[]> {
    const outdated: AccountRow[] = [];
    for (const id of account.ids()) {
      const isKnownCurrent = (prefix: string): boolean => this.#verdicts.get(this.#kindOf(prefix, [id])) === null;
      if (account.fingerprintPrefixes(id, RECIPE_DIGITS).every(isKnownCurrent)) continue;
      let files: ReturnType<Archive["generations"]> | undefined;
      const rows = account.rows(id);
      for (const [index, row] of rows.entries()) {
        const findFile = async () => currentOf((await (files ??= this.#archive.generations(id))).get(row.day) ?? []);
        const why = await this.#whyRowsOutdated([row], findFile);
        if (why) outdated.push((rows[index] = flagged(row, why)));
      }
      if (outdated.at(-1)?.id === id) account.amend(rows);
    }
    return outdated;
  }

  async #flagEvents(account: Account): Promise<AccountRow[]> {
    const outdated: AccountRow[] = [];
    let files: ReturnType<typeof eventGenerations> | undefined;
    for (const event of account.events()) {
      const rows = account.eventRows(event);
      const findFile = async () =>
        currentOf((await (files ??= eventGenerations(this.#archive.store))).get(eventName(event)) ?? []);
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
    return stored?.fingerprint && this.#verdict(stored.fingerprint, Object.keys(stored.coverage), findFile);
  }
}

function flagged(row: AccountRow, why: string): AccountRow {
  const state = row.state === "failed" ? "failed" : "orphaned";
  return { ...row, state, outdated: true, reason: [why, row.reason].filter(Boolean).join("; ") };
}

/** An archive's account as readers must see it, with the rows of outdated files flagged. */
export async function auditedAccount(archive: Archive): Promise<Account> {
  const account = await archive.account();
  await (await RecipeAudit.open(archive)).flagRows(account);
  return account;
}
