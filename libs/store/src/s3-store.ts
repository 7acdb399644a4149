import type * as S3 from "@aws-sdk/client-s3";
import { getOrAdd, SeisqError } from "@seisq/core";
import { copyBytes, digestOfFile, giveBack, md5Of, streamOfFile, takeBody } from "./s3-bodies.js";
import { S3Connection, statusOf, type S3Client } from "./s3-connection.js";
import { isNoSuchKey, isPreconditionFailure, s3Error } from "./s3-errors.js";
import { optionsForS3Name, type S3Options } from "./s3-places.js";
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

type Condition = Pick<S3.PutObjectCommandInput, "IfMatch" | "IfNoneMatch">;

/** A prefix of an S3 bucket as a store, reached as the job says, and otherwise as the standard AWS_* variables do. */
export class S3Store implements Store {
  readonly location: string;
  readonly #bucket: string;
  readonly #root: string;
  readonly #options: S3Options;
  /** By their options. */
  readonly #connections = new Map<string, S3Connection>();

  constructor(location: string, options: S3Options = {}) {
    const [bucket, ...path] = location.slice("s3://".length).split("/").filter(Boolean);
    if (!bucket) throw new SeisqError("bad-argument", `"${location}" names no bucket; write s3://bucket/prefix`);
    this.#bucket = bucket;
    this.#root = path.map((part) => `${part}/`).join("");
    this.#options = options;
    this.location = `s3://${[bucket, ...path].join("/")}`;
  }

  #connectionFor(key: string): S3Connection {
    const options = { ...this.#options, ...optionsForS3Name(this.#bucket, nameIn(this, key)) };
    return getOrAdd(this.#connections, JSON.stringify(options), () => new S3Connection(this.#bucket, options));
  }

  /** `doing` is the verb for the message of an error. With `hasBody`, the bucket's region is found before the request is sent. */
  async #send<T>(
    doing: string,
    key: string,
    call: (client: S3Client) => Promise<T>,
    { hasBody = false } = {},
  ): Promise<T> {
    const connection = this.#connectionFor(key);
    try {
      if (hasBody) await connection.findRegion((client) => this.#head(client, key));
      return await connection.send(call);
    } catch (cause) {
      throw s3Error(cause, { doing, name: nameIn(this, key), location: this.location }, connection);
    }
  }

  #upload<T>(key: string, call: (client: S3Client) => Promise<T>): Promise<T> {
    return this.#send("write", key, call, { hasBody: true });
  }

  /** Servers differ on order and on StartAfter, so only continuation tokens are used, and the caller sorts. */
  async #pages(
    prefix: string,
    Delimiter: string | undefined,
    take: (page: S3.ListObjectsV2Output) => void,
  ): Promise<void> {
    let ContinuationToken: string | undefined;
    do {
      const input = { Prefix: this.#root + prefix, Delimiter, ContinuationToken };
      const page = await this.#send("list", prefix, ({ sdk, client, common }) =>
        client.send(new sdk.ListObjectsV2Command({ ...common, ...input })),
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

  async #head({ sdk, client, common }: S3Client, key: string): Promise<ObjectInfo | undefined> {
    try {
      const reply = await client.send(new sdk.HeadObjectCommand({ ...common, Key: this.#root + key }));
      return { key, size: reply.ContentLength ?? 0, stamp: reply.ETag ?? "" };
    } catch (error) {
      if (isNoSuchKey(error)) return undefined;
      throw error;
    }
  }

  head(key: string): Promise<ObjectInfo | undefined> {
    return this.#send("read", key, (client) => this.#head(client, key));
  }

  async get(key: string, { offset = 0, length = Infinity, into }: GetOptions = {}): Promise<Got | undefined> {
    const nothing = async (): Promise<Got | undefined> => {
      const info = await this.head(key);
      return info && { ...info, bytes: new Uint8Array() };
    };
    if (length <= 0) return nothing();
    const last = length === Infinity ? "" : offset + length - 1;
    const Range = offset === 0 && last === "" ? undefined : `bytes=${offset}-${last}`;
    return this.#send("read", key, async ({ sdk, client, common }) => {
      try {
        const reply = await client.send(new sdk.GetObjectCommand({ ...common, Key: this.#root + key, Range }));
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
    const input = { Key: this.#root + key, Body, ContentMD5: await md5Of(Body) };
    return this.#upload(key, async (client) => {
      const send = (condition: Condition): Promise<S3.PutObjectCommandOutput> =>
        client.client.send(new client.sdk.PutObjectCommand({ ...client.common, ...input, ...condition }));
      const reply = await (typeof ifStamp === "string"
        ? this.#replace(client, key, ifStamp, send)
        : send(ifStamp === null ? { IfNoneMatch: "*" } : {}));
      giveBack(Body); // After a failure, a socket might still be sending it.
      return { key, size: Body.length, stamp: reply.ETag ?? "" };
    });
  }

  /**
   * Puts an object if it still has an ETag. Some versions of Ceph compare If-Match with the ETag without its quotes, and so
   * refuse the standard form although nothing has changed.
   */
  async #replace<T>(
    client: S3Client,
    key: string,
    stamp: string,
    put: (condition: Condition) => Promise<T>,
  ): Promise<T> {
    const { facts } = this.#connectionFor(key);
    const bare = stamp.replace(/^"(.*)"$/, "$1");
    if (facts.wantsBareETags) return put({ IfMatch: bare });
    try {
      return await put({ IfMatch: stamp });
    } catch (error) {
      if (!isPreconditionFailure(error) || bare === stamp || (await this.#head(client, key))?.stamp !== stamp)
        throw error;
      const reply = await put({ IfMatch: bare });
      facts.wantsBareETags = true;
      return reply;
    }
  }

  /** Sends a local file without holding it in memory. The SDK cannot send a stream twice, so the caller must retry. */
  async putFile(key: string, path: string): Promise<ObjectInfo> {
    const { size, md5 } = await digestOfFile(path);
    return this.#upload(key, async ({ sdk, client, common }) => {
      const Body = streamOfFile(path);
      const input = { ...common, Key: this.#root + key, Body, ContentLength: size, ContentMD5: md5 };
      const reply = await client.send(new sdk.PutObjectCommand(input)).finally(() => Body.destroy());
      return { key, size, stamp: reply.ETag ?? "" };
    });
  }

  async delete(key: string): Promise<void> {
    await this.#send("delete", key, ({ sdk, client, common }) =>
      client.send(new sdk.DeleteObjectCommand({ ...common, Key: this.#root + key })),
    );
  }
}
