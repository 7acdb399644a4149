import type { Check } from "@seisq/build";
import { messageOf } from "@seisq/core";

export const CHECK_SECONDS = 10;

/** What a check has found, if it has not thrown. A sentence by itself says that all is well. */
export type Outcome = string | Omit<Check, "subject">;

/** Tries one thing for a limited time. `remedyFor` says what to do about the error that it throws. */
export async function attempt(
  subject: string,
  work: () => Promise<Outcome>,
  remedyFor: (error: unknown) => string,
): Promise<Check> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`there was no answer within ${CHECK_SECONDS} s`)), 1000 * CHECK_SECONDS);
  });
  try {
    const outcome = await Promise.race([work(), late]);
    return typeof outcome === "string" ? { subject, state: "ok", message: outcome } : { subject, ...outcome };
  } catch (error) {
    return { subject, state: "failed", message: messageOf(error), remedy: remedyFor(error) };
  } finally {
    clearTimeout(timer);
  }
}
