// How each S3 location of a job is reached. Locations are passed around as plain names, and a worker serves several jobs
// at once, so the settings go with the chain of calls that works for a job, and are looked up at each request.
import { AsyncLocalStorage } from "node:async_hooks";

/** How to reach a bucket. What is left out comes from the standard AWS_* variables and files. None of it is a secret. */
export interface S3Options {
  /** The URL of the server. */
  readonly endpoint?: string | undefined;
  readonly region?: string | undefined;
  /** The profile in ~/.aws that has the credentials. */
  readonly profile?: string | undefined;
  /** Send no credentials, as public buckets want. */
  readonly anonymous?: boolean | undefined;
  /** Agree to pay for the requests, as some buckets demand. */
  readonly requesterPays?: boolean | undefined;
}

/** The options for all that lies within s3://bucket/prefix. */
export interface S3Place {
  readonly prefix: string;
  readonly options: S3Options;
}

const current = new AsyncLocalStorage<readonly S3Place[]>();

/** Does some work during which every store reaches these places as they say. */
export const withS3Places = <T>(places: readonly S3Place[] | undefined, work: () => T): T =>
  places ? current.run(places, work) : work();

export const currentS3Places = (): readonly S3Place[] | undefined => current.getStore();

/** A location up to the first of its folders that has a wildcard. */
export const prefixOfS3Location = (location: string): string => location.replace(/\/[^/]*[*?[{].*$/, "");

/**
 * The options of the innermost place that a name lies in. A name that lies in none, such as the folder around a file, goes
 * by the first place in its bucket.
 */
export function optionsForS3Name(bucket: string, name: string): S3Options | undefined {
  const inBucket = current.getStore()?.filter(({ prefix }) => `${prefix}/`.startsWith(`s3://${bucket}/`));
  const around = inBucket?.filter(({ prefix }) => `${name}/`.startsWith(`${prefix}/`));
  return (around?.sort((a, b) => b.prefix.length - a.prefix.length)[0] ?? inBucket?.[0])?.options;
}
