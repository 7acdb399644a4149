import { MANIFEST, type Archive } from "@seisq/archive";
import { Dispatcher, runRule, type AccessCheck, type Rule, type TaskRunner } from "@seisq/build";
import { randomBytes } from "node:crypto";

/** How an export or a verification has its tasks run, whether by itself or as a part of a job's run. */
export interface CommandRunner {
  readonly engine: TaskRunner;
  /** Ends the work. */
  readonly signal?: AbortSignal | undefined;
  /** Tells the engine of the places that the tasks need. It must be called before the first task. */
  announce(needs: AccessCheck[]): Promise<void>;
}

/** An id that begins with the time, by which leftovers show their age. */
export const newRunId = (): string => `${Date.now().toString(36)}-${randomBytes(4).toString("hex")}`;

/** The runner of a command that is no part of a job. `name` is what `seisq status` shows of it. */
export function runnerFor(engine: TaskRunner, name: string, signal?: AbortSignal): CommandRunner {
  const id = newRunId();
  return { engine, signal, announce: async (needs) => engine.begin?.({ id, job: name, needs }) };
}

export const accessToArchive = ({ store }: Archive): AccessCheck => ({
  location: store.location,
  key: MANIFEST,
  needsKey: true,
});

/** Runs one rule with a dispatcher of its own, so that an error ends this rule alone. It gives the rule back. */
export async function runRuleWith<Made extends Rule<unknown, unknown, unknown>>(
  { engine, signal }: CommandRunner,
  ruleFor: (dispatcher: Dispatcher) => Made,
): Promise<Made> {
  const dispatcher = new Dispatcher(engine, signal);
  const rule = ruleFor(dispatcher);
  await runRule(rule, dispatcher).finally(() => dispatcher.end(undefined));
  return rule;
}
