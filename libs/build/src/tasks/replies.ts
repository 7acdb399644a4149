// The result or the error of a task, as JSON that can pass between threads and processes.
import { messageOf, SeisqError, type ErrorCode } from "@seisq/core";
import { TaskCrash, TaskRefusal } from "./runner.js";

export interface WireError {
  /** "crash": see {@link TaskCrash}. "refused": see {@link TaskRefusal}. */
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
        code: error instanceof TaskCrash ? "crash" : error instanceof TaskRefusal ? "refused" : error.code,
        message: error.message,
        retryable: error.retryable,
      },
    };
  }
}

export function valueOf(reply: Reply): unknown {
  if ("value" in reply) return reply.value;
  const { code, message, retryable } = reply.error;
  if (code === "crash") throw new TaskCrash(message);
  if (code === "refused") throw new TaskRefusal(message);
  throw new SeisqError(code, message, { retryable });
}
