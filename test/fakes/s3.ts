// An S3 server on loopback that keeps its objects in memory, with the quirks of Amazon's or of Ceph's. It checks the key id
// and the region of a signature, and not the signature itself. It also serves as a plain HTTP proxy in front of itself.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";

export const S3_PERSONALITIES = {
  /** It redirects a request that is signed for another region, and takes an ETag with or without its quotes. */
  aws: { hasRegions: true, takesQuotedETags: true },
  /** Ceph RGW is reported to compare If-Match with the ETag without its quotes. */
  ceph: { hasRegions: false, takesQuotedETags: false },
};

interface StoredObject {
  bytes: Buffer;
  etag: string;
  isArchived?: boolean;
}

export interface Bucket {
  objects: Map<string, StoredObject>;
  region: string;
  isPublic?: boolean;
  requesterPays?: boolean;
}

class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    readonly headers = {},
  ) {
    super(code);
  }
}

const PAGE_KEYS = 1000;
const element = (name: string, text: unknown) =>
  `<${name}>${String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</${name}>`;

function listing({ objects }: Bucket, query: URLSearchParams): string {
  const [prefix, delimiter] = [query.get("prefix") ?? "", query.get("delimiter")];
  const folderOf = (key: string) => key.slice(0, delimiter ? key.indexOf(delimiter, prefix.length) + 1 : 0);
  const keys = [...objects.keys()].filter((key) => key.startsWith(prefix));
  const after = query.get("continuation-token") ?? "";
  const names = [...new Set(keys.map((key) => folderOf(key) || key))].sort().filter((name) => name > after);
  const entries = names.slice(0, PAGE_KEYS).map((name) => {
    const object = objects.get(name);
    if (!object) return `<CommonPrefixes>${element("Prefix", name)}</CommonPrefixes>`;
    return `<Contents>${element("Key", name)}${element("Size", object.bytes.length)}${element("ETag", `"${object.etag}"`)}</Contents>`;
  });
  const more = names.length > PAGE_KEYS ? element("NextContinuationToken", names[PAGE_KEYS - 1]) : "";
  return `<ListBucketResult>${element("IsTruncated", !!more)}${more}${entries.join("")}</ListBucketResult>`;
}

export class FakeS3 {
  readonly buckets = new Map<string, Bucket>();
  readonly requests: {
    method: string;
    host: string;
    path: string;
    region?: string;
    status?: number;
    ifMatch?: string;
  }[] = [];
  keyId = "fake-key";
  /** As some older servers do, it writes whatever the conditions say. */
  ignoresConditions = false;
  url = "";
  readonly #server = createServer((request, response) => void this.#serve(request, response));

  private constructor(readonly personality: (typeof S3_PERSONALITIES)["aws"]) {}

  static async start(name: keyof typeof S3_PERSONALITIES, buckets: Record<string, Partial<Bucket>> = { seisq: {} }) {
    const s3 = new FakeS3(S3_PERSONALITIES[name]);
    for (const [bucket, settings] of Object.entries(buckets))
      s3.buckets.set(bucket, { objects: new Map(), region: "us-east-1", ...settings });
    await once(s3.#server.listen(0, "127.0.0.1"), "listening");
    s3.url = `http://127.0.0.1:${(s3.#server.address() as AddressInfo).port}`;
    return s3;
  }

  /** The variables of a client that uses this server for everything. */
  get env() {
    return {
      AWS_ENDPOINT_URL: this.url,
      AWS_REGION: "us-east-1",
      AWS_ACCESS_KEY_ID: this.keyId,
      AWS_SECRET_ACCESS_KEY: "fake-secret",
      AWS_EC2_METADATA_DISABLED: "true",
    };
  }

  put(bucket: string, key: string, bytes: Uint8Array): StoredObject {
    const object = { bytes: Buffer.from(bytes), etag: createHash("md5").update(bytes).digest("hex") };
    this.buckets.get(bucket).objects.set(key, object);
    return object;
  }

  keys(bucket: string) {
    return [...this.buckets.get(bucket).objects.keys()].sort();
  }

  stop() {
    this.#server.close().closeAllConnections();
  }

  #admit(name: string, { method, headers }: IncomingMessage, keyId?: string, region?: string): Bucket {
    const bucket = this.buckets.get(name);
    if (!bucket) throw new Refusal(404, "NoSuchBucket");
    if (this.personality.hasRegions && keyId && region !== bucket.region)
      throw new Refusal(301, "PermanentRedirect", { "x-amz-bucket-region": bucket.region });
    if (keyId && keyId !== this.keyId) throw new Refusal(403, "InvalidAccessKeyId");
    if (!keyId && !(bucket.isPublic && ["GET", "HEAD"].includes(method))) throw new Refusal(403, "AccessDenied");
    if (bucket.requesterPays && headers["x-amz-request-payer"] !== "requester") throw new Refusal(403, "AccessDenied");
    return bucket;
  }

  #checkConditions(old: StoredObject | undefined, { "if-match": ifMatch, "if-none-match": ifNoneMatch }) {
    if (this.ignoresConditions) return;
    if (ifMatch !== undefined && !old) throw new Refusal(404, "NoSuchKey");
    const given = this.personality.takesQuotedETags ? ifMatch?.replaceAll('"', "") : ifMatch;
    if ((ifNoneMatch && old) || (given !== undefined && given !== old.etag))
      throw new Refusal(412, "PreconditionFailed");
  }

  #read(object: StoredObject | undefined, { method, headers }: IncomingMessage, response: ServerResponse) {
    if (!object) throw new Refusal(404, "NoSuchKey");
    if (object.isArchived && method === "GET") throw new Refusal(403, "InvalidObjectState");
    const { bytes, etag } = object;
    const [range, first = 0, last = ""] = /bytes=(\d+)-(\d*)/.exec(headers.range ?? "") ?? [];
    if (range && Number(first) >= bytes.length) throw new Refusal(416, "InvalidRange");
    const part = bytes.subarray(Number(first), last ? Number(last) + 1 : undefined);
    if (range) response.setHeader("content-range", `bytes ${first}-${Number(first) + part.length - 1}/${bytes.length}`);
    response.writeHead(range ? 206 : 200, { etag: `"${etag}"`, "content-length": part.length }).end(part);
  }

  async #serve(request: IncomingMessage, response: ServerResponse) {
    const { method, headers } = request;
    const url = new URL(request.url, `http://${headers.host}`);
    const [, keyId, region] = /Credential=([^/]+)\/\d+\/([^/]+)/.exec(headers.authorization ?? "") ?? [];
    const entry = {
      method,
      host: url.hostname,
      path: url.pathname,
      region,
      ifMatch: headers["if-match"],
      status: undefined,
    };
    this.requests.push(entry);
    const [name, ...parts] = url.pathname.slice(1).split("/").map(decodeURIComponent);
    const key = parts.join("/");
    try {
      const body = await buffer(request);
      const bucket = this.#admit(name, request, keyId, region);
      if (key === "") response.end(listing(bucket, url.searchParams));
      else if (method === "PUT") {
        this.#checkConditions(bucket.objects.get(key), headers);
        response.setHeader("etag", `"${this.put(name, key, body).etag}"`).end();
      } else if (method === "DELETE") {
        bucket.objects.delete(key);
        response.writeHead(204).end();
      } else this.#read(bucket.objects.get(key), request, response);
    } catch (error) {
      const { status, code, headers: own } = error instanceof Refusal ? error : new Refusal(500, "InternalError");
      response.writeHead(status, own).end(`<Error>${element("Code", code)}${element("Message", code)}</Error>`);
    }
    entry.status = response.statusCode;
  }
}
