// Tells the failures that a shard's own inputs cause, which are final, from those that its surroundings cause.
import { FormatError, SeisqError, type ErrorCode } from "./errors.js";

/** The machine or its setup is at fault, so the same inputs may succeed in the next run. */
export class EnvironmentFault extends SeisqError {
  override readonly name: string = "EnvironmentFault";

  constructor(message: string, options?: ErrorOptions) {
    super("processing", message, options);
  }
}

const STORE_CODES: readonly ErrorCode[] = ["storage", "not-found", "network", "restricted", "conflict"];

/** Node's codes for code that cannot be loaded, memory that cannot be had, and waits that were given up. */
const ENVIRONMENT_CODES: readonly unknown[] = [
  ...["ERR_MODULE_NOT_FOUND", "MODULE_NOT_FOUND", "ERR_DLOPEN_FAILED"],
  ...["ERR_MEMORY_ALLOCATION_FAILED", "ERR_WORKER_OUT_OF_MEMORY", "ABORT_ERR"],
];
/** The operating system's codes, such as ENOENT and ECONNREFUSED, and those of `fetch`. */
const SYSTEM_CODE = /^(E[A-Z]+|EAI_\w+|UND_ERR_\w+)$/;
const MAX_CAUSES = 8;

/** Whether the store is at fault, and not what a file holds. */
export const isStoreFault = (error: unknown): boolean =>
  error instanceof SeisqError && !(error instanceof FormatError) && STORE_CODES.includes(error.code);

/** Whether an error, or one that caused it, comes from the surroundings. Such a failure is never stored as final. */
export function isEnvironmentFault(error: unknown, depth = 0): boolean {
  if (error instanceof EnvironmentFault || isStoreFault(error)) return true;
  if (!(error instanceof Error) || error instanceof FormatError || depth === MAX_CAUSES) return false;
  const { code } = error as NodeJS.ErrnoException;
  if (ENVIRONMENT_CODES.includes(code) || SYSTEM_CODE.test(String(code))) return true;
  if (error instanceof RangeError) return true; // An array that cannot be allocated has no code of its own.
  return error.name === "TimeoutError" || error.name === "AbortError" || isEnvironmentFault(error.cause, depth + 1);
}
