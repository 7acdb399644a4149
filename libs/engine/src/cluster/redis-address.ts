// The URL of a Redis: that of one server, or of the sentinels that know which server is the primary.
import { hostOf, SeisqError } from "@seisq/core";
import type { RedisOptions } from "ioredis";
import { isIP } from "node:net";
import type { ConnectionOptions } from "node:tls";

const SENTINEL_PORT = 26_379;
/** The host part has commas, which a URL may not, so it is taken out before the rest is parsed. */
const SENTINEL_URL = /^(rediss?\+sentinel:\/\/(?:[^/]*@)?)([^/@]+)(\/.*)$/;

export interface RedisAddress {
  /** Without a password, for messages. */
  readonly name: string;
  /** Undefined for sentinels, whose options say it all. */
  readonly url?: string;
  readonly options: RedisOptions;
}

const invalid = (): SeisqError =>
  new SeisqError(
    "bad-argument",
    "the address of Redis must be redis://[user:password@]host:port, or rediss://... for TLS, " +
      "or redis+sentinel://[user:password@]host:port,host:port/name",
  );

function parsed(url: string): URL {
  if (!URL.canParse(url)) throw invalid();
  return new URL(url);
}

/** Node names the server in the handshake only if it is told to. Hosted Redis services route by that name. */
const tlsFor = (host: string): ConnectionOptions => (isIP(host) ? {} : { servername: host });

function sentinelAddress(head: string, hosts: string, tail: string): RedisAddress {
  const { protocol, username, password, pathname, searchParams } = parsed(`${head}host${tail}`);
  const [name, db = "0"] = pathname.split("/").slice(1).map(decodeURIComponent);
  if (!name || !/^\d+$/.test(db)) throw invalid();
  const sentinels = hosts.split(",").map((text) => {
    const url = parsed(`redis://${text}`);
    return { host: hostOf(url), port: Number(url.port || SENTINEL_PORT) };
  });
  const tls = protocol === "rediss+sentinel:" ? tlsFor(sentinels[0]!.host) : undefined;
  const options: RedisOptions = {
    sentinels,
    name,
    db: Number(db),
    username: decodeURIComponent(username) || undefined,
    password: decodeURIComponent(password) || undefined,
    sentinelPassword: searchParams.get("sentinelPassword") ?? undefined,
    // It listens to the sentinels, and so leaves a primary that has hung without closing its connections.
    failoverDetector: true,
    ...(tls && { tls, sentinelTLS: tls, enableTLSForSentinelMode: true }),
  };
  return { name: `${protocol}//${hosts}/${name}`, options };
}

export function parseRedisAddress(url: string): RedisAddress {
  const [, head, hosts, tail] = SENTINEL_URL.exec(url) ?? [];
  if (head) return sentinelAddress(head, hosts!, tail!);
  const single = parsed(url);
  if (!["redis:", "rediss:"].includes(single.protocol)) throw invalid();
  const options = single.protocol === "rediss:" ? { tls: tlsFor(hostOf(single)) } : {};
  return { name: `${single.protocol}//${single.host}`, url, options };
}
