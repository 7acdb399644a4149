import type * as S3 from "@aws-sdk/client-s3";
import { messageOf, SeisqError } from "@seisq/core";
import { copyBytes, digestOfFile, giveBack, md5Of, streamOfFile, takeBody } from "./s3-bodies.js";
import {
  isHidden,
  listByWalking,
  nameIn,
  type GetOptions,
  type Got,
  type ListOptions,
  type ObjectInfo,
  type PutOptions,
  type Store,
} from "./store.js";

export interface S3Options {
  /** Send no credentials, as public buckets want. */
  readonly anonymous?: boolean;
  /** The bucket's region, if the environment names none. */
  readonly region?: string;
}

interface Connection {
  readonly sdk: typeof import("./s3-sdk.js");
  readonly client: S3.S3Client;
}

const CONNECT_TIMEOUT_MS = 10_000;
const SILENCE_TIMEOUT_MS = 60_000;

async function connect({ anonymous, region }: S3Options): Promise<Connection> {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const sdk = await import("./s3-sdk.js");
  const { AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3, AWS_REGION, AWS_DEFAULT_REGION } = process.env;
  const endpoint = AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL;
  const client = new sdk.S3Client({
    region: AWS_REGION || AWS_DEFAULT_REGION || region || "us-east-1",
    followRegionRedirects: true,
    // Content-MD5 is the one check that every S3 server enforces.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    requestHandler: { connectionTimeout: CONNECT_TIMEOUT_MS, socketTimeout: SILENCE_TIMEOUT_MS },
    ...(process.env.AWS_MAX_ATTEMPTS ? {} : { maxAttempts: 5 }),
    ...(endpoint ? { endpoint, forcePathStyle: true } : {}),
    ...(anonymous
      ? { credentials: { accessKeyId: "", secretAccessKey: "" }, signer: { sign: async (request) => request } }
      : {}),
  });
  return { sdk, client };
}

const statusOf = (error: unknown): number | undefined =>
  (error as Partial<S3.S3ServiceException>).$metadata?.httpStatusCode;
const isNoSuchKey = (error: unknown): boolean => statusOf(error) === 404 && (error as Error).name !== "NoSuchBucket";

/** A prefix of an S3 bucket as a store, with endpoint and credentials from the standard AWS_* variables. */
export class S3Store implements Store {
  readonly location: string;
  readonly #bucket: string;
  readonly #root: string;
  readonly #options: S3Options;
  #connection: Promise<Connection> | undefined;

  constructor(location: string, options: S3Options = {}) {
    const [bucket, ...path] = location.slice("s3://".length).split("/").filter(Boolean);
    if (!bucket) throw new SeisqError("bad-argument", `"${location}" names no bucket; write s3://bucket/prefix`);
    this.#bucket = bucket;
    this.#root = path.map((part) => `${part}/`).join("");
    this.#options = options;
    this.location = `s3://${[bucket, ...path].join("/")}`;
  }

  async #send<T>(doing: string, key: string, call: (connection: Connection) => Promise<T>): Promise<T> {
    try {
      return await call(await (this.#connection ??= connect(this.#options)));
    } catch (cause) {
      const status = statusOf(cause);
      if (status === 412 || status === 409) {
        throw new SeisqError("conflict", `${nameIn(this, key)} was changed by someone else`, {
          cause,
          retryable: true,
        });
      }
      const noCredentials = (cause as Error).name === "CredentialsProviderError";
      const hint = noCredentials || status === 403 ? " (check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY)" : "";
      const retryable =
        !noCredentials && (status === undefined || status < 300 || status >= 500 || status === 429 || status === 408);
      const reason = `${status ? `status ${status}, ` : ""}${messageOf(cause)}${hint}`;
      throw new SeisqError("storage", `cannot ${doing} ${nameIn(this, key)}: ${reason}`, { cause, retryable });
    }
  }

  /** Servers differ on order and on StartAfter, so only continuation tokens are used, and the caller sorts. */
  async #pages(
    prefix: string,
    Delimiter: string | undefined,
    take: (page: S3.ListObjectsV2Output) => void,
  ): Promise<void> {
    let ContinuationToken: string | undefined;
    do {
      const input = { Bucket: this.#bucket, Prefix: this.#root + prefix, Delimiter, ContinuationToken };
      const page = await this.#send("list", prefix, ({ sdk, client }) =>
        client.send(new sdk.ListObjectsV2Command(input)),
      );
      take(page);
      ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (ContinuationToken);
  }

  walk(prefix: string, visit: (object: ObjectInfo) => void, options: ListOptions = {}): Promise<void> {
    const { depth = Infinity, onHidden, isWanted = () => true } = options;
    return this.#pages(prefix, depth === 1 ? "/" : undefined, ({ Contents = [] }) => {
      for (const { Key = "", Size = 0, ETag = "" } of Contents) {
        const key = Key.slice(this.#root.length);
        const parts = key.slice(prefix.length).split("/");
        const hidden = parts.findIndex(isHidden);
        if (hidden >= 0) onHidden?.(prefix + parts.slice(0, hidden + 1).join("/"));
        else if (parts.at(-1) && parts.length <= depth && isWanted(key, parts.at(-1)!))
          visit({ key, size: Size, stamp: ETag });
      }
    });
  }

  list(prefix: string, options?: ListOptions): Promise<ObjectInfo[]> {
    return listByWalking(this, prefix, options);
  }

  async keys(prefix: string, options?: ListOptions): Promise<string[]> {
    return (await this.list(prefix, options)).map(({ key }) => key);
  }

  async folders(prefix: string): Promise<string[]> {
    const found = new Set<string>();
    await this.#pages(prefix, "/", ({ CommonPrefixes = [] }) => {
      for (const { Prefix = "" } of CommonPrefixes) found.add(Prefix.slice(this.#root.length + prefix.length, -1));
    });
    return [...found].sort();
  }

  head(key: string): Promise<ObjectInfo | undefined> {
    return this.#send("read", key, async ({ sdk, client }) => {
      try {
        const reply = await client.send(new sdk.HeadObjectCommand({ Bucket: this.#bucket, Key: this.#root + key }));
        return { key, size: reply.ContentLength ?? 0, stamp: reply.ETag ?? "" };
      } catch (error) {
        if (isNoSuchKey(error)) return undefined;
        throw error;
      }
    });
  }

  async get(key: string, { offset = 0, length = Infinity, into }: GetOptions = {}): Promise<Got | undefined> {
    const nothing = async (): Promise<Got | undefined> => {
      const info = await this.head(key);
      return info && { ...info, bytes: new Uint8Array() };
    };
    if (length <= 0) return nothing();
    const last = length === Infinity ? "" : offset + length - 1;
    const Range = offset === 0 && last === "" ? undefined : `bytes=${offset}-${last}`;
    return this.#send("read", key, async ({ sdk, client }) => {
      try {
        const reply = await client.send(
          new sdk.GetObjectCommand({ Bucket: this.#bucket, Key: this.#root + key, Range }),
        );
        const expected = reply.ContentLength ?? 0;
        const bytes = into ? into(expected) : new Uint8Array(expected);
        let filled = 0;
        for await (const chunk of reply.Body as AsyncIterable<Uint8Array>) filled = copyBytes(bytes, filled, chunk);
        if (filled < expected) throw new Error(`the reply ended after ${filled} of ${expected} bytes`);
        return { key, size: Number(reply.ContentRange?.split("/")[1] ?? expected), stamp: reply.ETag ?? "", bytes };
      } catch (error) {
        if (isNoSuchKey(error)) return undefined;
        if (statusOf(error) === 416) return nothing();
        throw error;
      }
    });
  }

  async put(key: string, parts: readonly Uint8Array[], { ifStamp, onTaken }: PutOptions = {}): Promise<ObjectInfo> {
    const Body = takeBody(parts.reduce((sum, { length }) => sum + length, 0));
    parts.reduce((at, part) => copyBytes(Body, at, part), 0);
    onTaken?.();
    const input: S3.PutObjectCommandInput = {
      Bucket: this.#bucket,
      Key: this.#root + key,
      Body,
      ContentMD5: await md5Of(Body),
      ...(ifStamp === null ? { IfNoneMatch: "*" } : { IfMatch: ifStamp }),
    };
    return this.#send("write", key, async ({ sdk, client }) => {
      const reply = await client.send(new sdk.PutObjectCommand(input));
      giveBack(Body); // After a failure, a socket might still be sending it.
      return { key, size: Body.length, stamp: reply.ETag ?? "" };
    });
  }

  /** Sends a local file without holding it in memory. The SDK cannot send a stream twice, so the caller must retry. */
  async putFile(key: string, path: string): Promise<ObjectInfo> {
    const { size, md5 } = await digestOfFile(path);
    return this.#send("write", key, async ({ sdk, client }) => {
      const Body = streamOfFile(path);
      const input = { Bucket: this.#bucket, Key: this.#root + key, Body, ContentLength: size, ContentMD5: md5 };
      const reply = await client.send(new sdk.PutObjectCommand(input)).finally(() => Body.destroy());
      return { key, size, stamp: reply.ETag ?? "" };
    });
  }

  async delete(key: string): Promise<void> {
    const input = { Bucket: this.#bucket, Key: this.#root + key };
    await this.#send("delete", key, ({ sdk, client }) => client.send(new sdk.DeleteObjectCommand(input)));
  }
}
