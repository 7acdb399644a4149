// The one place that decides whether a result must be built. Every rule describes its results in these terms.

/** An earlier attempt that left no up-to-date result, such as a failure that the same inputs would repeat. */
export interface Attempt {
  /** Of the inputs that it had. */
  readonly fingerprint: string;
  /** Enough time has passed that the same inputs may now give another result. */
  readonly isDue?: boolean;
  /** It was held back because it would have lost data, which `prune` allows. */
  readonly awaitsPrune?: boolean;
  /** `retry` does not apply to it. */
  readonly ignoresRetry?: boolean;
}

/** What is known of one result. */
export interface ResultState {
  /** The fingerprint of the present inputs. It is undefined if they no longer give this result at all. */
  readonly wanted: string | undefined;
  /** The fingerprint of the stored result, if there is one and it is intact. */
  readonly stored?: string | undefined;
  readonly attempt?: Attempt | undefined;
  /** A run that read its inputs later than this one has written the result. */
  readonly isFromLaterRun?: boolean;
  /** Whether another fingerprint stands for the present inputs too, because an earlier release computed it otherwise. */
  readonly isEquivalent?: ((fingerprint: string) => boolean) | undefined;
}

/** The flags of a run that affect what it builds. */
export interface Policy {
  /** Build results anew even if they are up to date. */
  readonly redo?: boolean | undefined;
  /** Repeat the attempts that gave no result. */
  readonly retry?: boolean | undefined;
  /** Let results lose what their inputs no longer have. */
  readonly prune?: boolean | undefined;
}

/**
 * Why a result is not built.
 * - `current`: the stored result is up to date.
 * - `attempted`: an attempt with the same inputs gave no result, and another would end alike.
 * - `superseded`: a later run has dealt with it.
 * - `no-inputs`: the inputs no longer give it.
 */
export type KeepReason = "current" | "attempted" | "superseded" | "no-inputs";

/** Why a result is built. */
export type BuildReason = "new" | "changed" | "retry" | "prune" | "redo";

export type Decision = KeepReason | BuildReason;

const KEEP_REASONS: ReadonlySet<Decision> = new Set(["current", "attempted", "superseded", "no-inputs"]);

export const isKept = (decision: Decision): decision is KeepReason => KEEP_REASONS.has(decision);

export function decide(state: ResultState, policy: Policy): Decision {
  const { wanted, stored, attempt, isEquivalent } = state;
  if (state.isFromLaterRun) return "superseded";
  if (wanted === undefined) return "no-inputs";
  const isWanted = (fingerprint: string): boolean => fingerprint === wanted || !!isEquivalent?.(fingerprint);

  if (stored !== undefined && isWanted(stored)) return policy.redo ? "redo" : "current";
  if (!attempt || !isWanted(attempt.fingerprint)) return stored === undefined ? "new" : "changed";
  if (attempt.awaitsPrune && policy.prune) return "prune";
  if (policy.redo) return "redo";
  return attempt.isDue || (policy.retry && !attempt.ignoresRetry) ? "retry" : "attempted";
}
