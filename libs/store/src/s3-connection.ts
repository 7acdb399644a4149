// The client for one bucket: its server, region, proxy and credentials, and what replies have shown about it.
import type * as S3 from "@aws-sdk/client-s3";
import { CONNECT_OPTIONS, getOrAdd, proxyFor } from "@seisq/core";
import type { S3Options } from "./s3-places.js";

type Sdk = typeof import("./s3-sdk.js");

export interface S3Client {
  readonly sdk: Sdk;
  readonly client: S3.S3Client;
  readonly region: string;
  /** The fields that every request has. */
  readonly common: { readonly Bucket: string; readonly RequestPayer?: "requester" };
}

/** The regions of the public buckets of waveforms, all of which are at Amazon. */
const PUBLIC_BUCKETS: ReadonlyMap<string, string> = new Map([
  ["scedc-pds", "us-west-2"],
  ["ncedc-pds", "us-west-2"],
  ["geonet-open-data", "ap-southeast-2"],
  ["earthscope-geophysical-data", "us-east-2"],
]);

export const AMAZON_ENDPOINT = "https://s3.amazonaws.com";
const AMAZON_HOST = /^https:\/\/s3(?:\.(?<region>[a-z]{2}-[a-z]+-\d))?\.amazonaws\.com\/?$/;
const CONNECT_TIMEOUT_MS = 10_000;
const SILENCE_TIMEOUT_MS = 60_000;
/** The SDK's own limit, which an agent for a proxy must be told. */
const MAX_SOCKETS = 50;

/** What replies have shown about a bucket. All stores of this thread share it. */
interface BucketFacts {
  /** The region that a redirect has named. */
  region?: string;
  /** Settles once a request has shown whether the bucket is in another region. */
  regionCheck?: Promise<unknown>;
  /** The server refuses If-Match with an ETag in quotes. */
  wantsBareETags?: boolean;
}

const factsByBucket = new Map<string, BucketFacts>();

type ReplyError = Partial<S3.S3ServiceException> & { readonly Region?: string };

export const statusOf = (error: unknown): number | undefined => (error as ReplyError).$metadata?.httpStatusCode;

/** The region in which an error says that the bucket is. */
function regionNamedBy(error: unknown): string | undefined {
  const { $response, Region } = error as ReplyError;
  const region = $response?.headers["x-amz-bucket-region"] ?? Region;
  return [301, 307, 400].includes(statusOf(error) ?? 0) && /^[\w-]+$/.test(region ?? "") ? region : undefined;
}

/** The SDK's own search would end by asking the EC2 metadata service, which takes seconds on any other machine. */
async function configuredRegion(sdk: Sdk, profile: string | undefined): Promise<string> {
  const { AWS_REGION, AWS_DEFAULT_REGION } = process.env;
  const ofProfile = (await sdk.parseKnownFiles({ profile }))[sdk.getProfileName({ profile })]?.region;
  return (profile && ofProfile) || AWS_REGION || AWS_DEFAULT_REGION || ofProfile || "us-east-1";
}

async function agentsFor(url: URL, proxy: URL | undefined): Promise<object> {
  if (!proxy) return { httpAgent: CONNECT_OPTIONS, httpsAgent: CONNECT_OPTIONS };
  const options = { keepAlive: true, maxSockets: MAX_SOCKETS, ...CONNECT_OPTIONS };
  if (url.protocol === "http:")
    return { httpAgent: new (await import("http-proxy-agent")).HttpProxyAgent(proxy, options) };
  return { httpsAgent: new (await import("https-proxy-agent")).HttpsProxyAgent(proxy, options) };
}

export class S3Connection {
  readonly options: S3Options;
  readonly facts: BucketFacts;
  readonly #bucket: string;
  /** Undefined for Amazon, where each region has a server of its own. */
  readonly #endpoint: string | undefined;
  readonly #regionOfEndpoint: string | undefined;
  /** By the region that a redirect had named when it was made. */
  readonly #clients = new Map<string | undefined, Promise<S3Client>>();

  constructor(bucket: string, options: S3Options) {
    const endpoint = options.endpoint || process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL || undefined;
    const atAmazon = AMAZON_HOST.exec(endpoint ?? "");
    this.options = options;
    this.#bucket = bucket;
    this.#endpoint = atAmazon ? undefined : endpoint;
    this.#regionOfEndpoint = atAmazon?.groups?.region;
    this.facts = getOrAdd(factsByBucket, `${this.#endpoint} ${bucket}`, (): BucketFacts => ({}));
  }

  /** Whether a public bucket of Amazon's is being looked for at the server that the environment names. */
  get seeksPublicBucketElsewhere(): boolean {
    return PUBLIC_BUCKETS.has(this.#bucket) && this.#endpoint !== undefined && !this.options.endpoint;
  }

  async #connect(): Promise<S3Client> {
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
    const sdk = await import("./s3-sdk.js");
    const { anonymous, profile, requesterPays } = this.options;
    const endpoint = this.#endpoint;
    const ownRegion =
      this.facts.region ?? this.options.region ?? this.#regionOfEndpoint ?? PUBLIC_BUCKETS.get(this.#bucket);
    const region = ownRegion ?? (await configuredRegion(sdk, profile));
    const url = new URL(endpoint ?? `https://${this.#bucket}.s3.${region}.amazonaws.com`);
    const proxy = proxyFor(url, process.env);
    const agents = await agentsFor(url, proxy);
    const client = new sdk.S3Client({
      region,
      // Content-MD5 is the one check that every S3 server enforces.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      requestHandler: { connectionTimeout: CONNECT_TIMEOUT_MS, socketTimeout: SILENCE_TIMEOUT_MS, ...agents },
      // The agent for a plain proxy garbles a request that has "Expect: 100-continue", as the SDK's large uploads do.
      ...(proxy && { expectContinueHeader: false }),
      ...(!process.env.AWS_MAX_ATTEMPTS && { maxAttempts: 5 }),
      ...(endpoint && { endpoint, forcePathStyle: true }),
      ...(this.options.endpoint && { ignoreConfiguredEndpointUrls: true }),
      // The SDK's usual search would warn that the environment has other keys.
      ...(profile && !anonymous && { profile, credentials: sdk.fromIni({ profile }) }),
      ...(anonymous && {
        credentials: { accessKeyId: "", secretAccessKey: "" },
        signer: { sign: async (request) => request },
      }),
    });
    const common = { Bucket: this.#bucket, ...(requesterPays && { RequestPayer: "requester" as const }) };
    return { sdk, client, region, common };
  }

  #client(): Promise<S3Client> {
    return getOrAdd(this.#clients, this.facts.region, () => this.#connect());
  }

  /** Makes a call, and makes it again if the bucket is in another region. That region is then kept. */
  async send<T>(call: (client: S3Client) => Promise<T>): Promise<T> {
    const client = await this.#client();
    const result = await call(client).catch(async (error: unknown) => {
      const region = regionNamedBy(error);
      if (region === undefined || region === client.region) throw error;
      this.facts.region = region;
      return call(await this.#client());
    });
    this.facts.regionCheck ??= Promise.resolve();
    return result;
  }

  /** Makes a small call first, unless some call has been made already, so that no upload goes to the wrong region. */
  async findRegion(smallCall: (client: S3Client) => Promise<unknown>): Promise<void> {
    await (this.facts.regionCheck ??= this.send(smallCall).catch(() => undefined));
  }
}
