// The parsers of the job file take long to load, and a thread needs none of them. So they load on first use.
import type { Job } from "./job.js";

export type { AlertSettings } from "./alerts.js";
export * from "./job.js";
export type { JobPath } from "./mistakes.js";

/** Reads and checks a job file. */
export const loadJob = async (file: string): Promise<Job> => (await import("./load.js")).loadJob(file);

/** Reads and checks a job from a stream. `name` stands for it in messages. */
export const readJob = async (input: AsyncIterable<Uint8Array>, name: string): Promise<Job> =>
  (await import("./load.js")).readJob(input, name);

/** Checks a value with the keys of a job file. Its paths are relative to `folder`. */
export const jobOf = async (value: unknown, folder?: string): Promise<Job> =>
  (await import("./load.js")).jobOf(value, folder);

/** A JSON Schema of the job file, which the package also has as job.schema.json. */
export const jobJsonSchema = async (): Promise<object> => (await import("./json-schema.js")).jobJsonSchema();
