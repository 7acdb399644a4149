// What a task does before it runs a user's functions.
import { TaskRefusal, type Task } from "@seisq/build";
import { messageOf, SeisqError, type RecipeStep } from "@seisq/core";
import { loadUserFunction, whyFilesDiffer, type UserFiles } from "@seisq/steps";

/** Throws unless a task may run the functions in these files here. */
export async function checkUserFiles({ runsUserCode }: Task, all: readonly UserFiles[]): Promise<void> {
  const files = all.flatMap((own) => Object.values(own));
  if (files.length === 0) return;
  // A worker decides by `runsUserCode` whether it may take a task, so a task that does not state it may run none.
  if (!runsUserCode)
    throw new SeisqError("bad-argument", "the task names a module, but does not state that it runs a user's code");
  const difference = await whyFilesDiffer(files);
  if (difference) throw new TaskRefusal(difference);
}

export interface LoadFunctionsTask extends Task {
  readonly kind: "load-functions";
  readonly steps: readonly RecipeStep[];
  readonly modules: UserFiles;
}

/** For each step, why its function cannot be loaded, or null if it can. */
export async function loadFunctions(task: LoadFunctionsTask): Promise<(string | null)[]> {
  await checkUserFiles(task, [task.modules]);
  const faults: (string | null)[] = [];
  for (const step of task.steps) faults.push(await loadUserFunction(step, task.modules).then(() => null, messageOf));
  return faults;
}
