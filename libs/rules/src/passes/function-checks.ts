import { userFunctionsOf } from "@seisq/job";
import type { Run } from "../run/run.js";
import type { LoadFunctionsTask } from "../stages/user-code.js";

/**
 * Throws if a function of the job's own cannot be loaded. A task tries that, because only the workers of a cluster need the
 * packages that a function imports. A run leaves out JavaScript, where such a mistake fails only the shards that need it.
 */
export async function checkUserFunctions(run: Run): Promise<void> {
  for (const output of run.job.outputs) {
    const functions = userFunctionsOf(output).filter(({ step }) => run.isDry || step.name === "python");
    if (functions.length === 0) continue;
    const steps = functions.map(({ step }) => step);
    const task: LoadFunctionsTask = {
      kind: "load-functions",
      stage: "read",
      runsUserCode: true,
      steps,
      modules: output.modules,
    };
    await run.announce([]);
    const faults = await run.dispatcher.run<(string | null)[]>(task);
    const index = faults.findIndex((fault) => fault !== null);
    if (index >= 0)
      throw run.job.mistake(functions[index]!.path, `${steps[index]!.options.path as string}: ${faults[index]}`);
  }
}
