import type { Check } from "@seisq/build";
import { messageOf, within } from "@seisq/core";

export const CHECK_SECONDS = 10;

/** What a check has found, if it has not thrown. A sentence by itself says that all is well. */
export type Outcome = string | Omit<Check, "subject">;

/** Tries one thing for a limited time. `remedyFor` says what to do about the error that it throws. */
export async function attempt(
  subject: string,
  work: () => Promise<Outcome>,
  remedyFor: (error: unknown) => string,
): Promise<Check> {
  const giveUp = (): Promise<never> => Promise.reject(new Error(`there was no answer within ${CHECK_SECONDS} s`));
  try {
    const outcome = await within(1000 * CHECK_SECONDS, work(), giveUp);
    return typeof outcome === "string" ? { subject, state: "ok", message: outcome } : { subject, ...outcome };
  } catch (error) {
    return { subject, state: "failed", message: messageOf(error), remedy: remedyFor(error) };
  }
}
