// Turns the errors of the S3 client into ones that say what to do.
import { messageOf, SeisqError } from "@seisq/core";
import { AMAZON_ENDPOINT, statusOf, type S3Connection } from "./s3-connection.js";

export const isPreconditionFailure = (error: unknown): boolean => statusOf(error) === 412;

export const isNoSuchKey = (error: unknown): boolean =>
  statusOf(error) === 404 && (error as Error).name !== "NoSuchBucket";

const lacksCredentials = (error: unknown): boolean => (error as Error).name === "CredentialsProviderError";

/** Whether a store's error says that no credentials could be found. */
export const foundNoCredentials = (error: unknown): boolean =>
  error instanceof Error && error.cause instanceof Error && lacksCredentials(error.cause);

function adviceOn(error: unknown, location: string, connection: S3Connection): string | undefined {
  const { name } = error as Error;
  const status = statusOf(error);
  const { anonymous, profile, requesterPays } = connection.options;
  if (name === "InvalidObjectState")
    return "the object is archived in Glacier; restore it with `aws s3api restore-object`, and then run again";
  // Some servers deny access to a bucket that they do not have.
  if (connection.seeksPublicBucketElsewhere && (status === 404 || status === 403))
    return `this public bucket is at Amazon, and not at the server of AWS_ENDPOINT_URL; in a job file, write { path: "${location}", endpoint: "${AMAZON_ENDPOINT}" }`;
  if (status !== 403 && !lacksCredentials(error)) return undefined;
  if (anonymous) return "it was asked for without credentials";
  const keys = profile ? `check the profile "${profile}"` : "check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY";
  return name === "AccessDenied" && !requesterPays
    ? `${keys}, what they are allowed to do, and whether the bucket needs "requesterPays: true"`
    : keys;
}

/** `doing` is a verb such as "read", `name` the object's full name, and `location` that of its store. */
export function s3Error(
  cause: unknown,
  { doing, name, location }: { readonly doing: string; readonly name: string; readonly location: string },
  connection: S3Connection,
): SeisqError {
  if (cause instanceof SeisqError) return cause;
  const status = statusOf(cause);
  if (isPreconditionFailure(cause) || status === 409)
    return new SeisqError("conflict", `${name} was changed by someone else`, { cause, retryable: true });
  const isTransient = status === undefined || status < 300 || status >= 500 || status === 429 || status === 408;
  const advice = adviceOn(cause, location, connection);
  const reason = `${status ? `status ${status}, ` : ""}${messageOf(cause)}${advice ? ` (${advice})` : ""}`;
  const retryable = isTransient && !lacksCredentials(cause);
  return new SeisqError("storage", `cannot ${doing} ${name}: ${reason}`, { cause, retryable });
}
