// The result or the error of a task, as JSON that can pass between threads and processes.
import { messageOf, SeisqError, type ErrorCode } from "@seisq/core";
import { TaskCrash } from "./runner.js";

export interface WireError {
  /** "crash": see {@link TaskCrash}. "refused": this worker cannot do the task, and another may. */
  readonly code: ErrorCode | "crash" | "refused";
  readonly message: string;
  readonly retryable?: boolean;
}

export type Reply = { readonly value: unknown } | { readonly error: WireError };

export async function replyOf(work: () => Promise<unknown>): Promise<Reply> {
  try {
    return { value: await work() };
  } catch (error) {
    if (!(error instanceof SeisqError)) return { error: { code: "processing", message: messageOf(error) } };
    return {
      error: {
        code: error instanceof TaskCrash ? "crash" : error.code,
        message: error.message,
        retryable: error.retryable,
      },
    };
  }
}

export function valueOf(reply: Reply): unknown {
  if ("value" in reply) return reply.value;
  const { code, message, retryable } = reply.error;
  throw code === "crash"
    ? new TaskCrash(message)
    : new SeisqError(code === "refused" ? "unsupported" : code, message, { retryable });
}
