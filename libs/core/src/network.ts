// What all clients share in reaching a server: the choice of a proxy, and the options of a connection.
import { SeisqError } from "./errors.js";

/**
 * Node tries the addresses of a host one after the other, and by default gives up on each but the last after 250 ms. A
 * distant server would then never be reached by a machine that has no route to its last address.
 */
export const CONNECT_OPTIONS = { autoSelectFamilyAttemptTimeout: 4000 } as const;

/** Environment variables. */
export type Environment = Readonly<Record<string, string | undefined>>;

export const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$/g, "");
export const portOf = (url: URL): number => Number(url.port) || (url.protocol === "https:" ? 443 : 80);
export const isLoopback = (url: URL): boolean => /^(localhost|127(\.\d+){3}|::1)$/.test(hostOf(url));

export function parseProxy(text: string): URL {
  const address = text.includes("://") ? text : `http://${text}`;
  if (address.startsWith("http://") && URL.canParse(address)) return new URL(address);
  throw new SeisqError("bad-argument", "the proxy must be an address such as http://HOST:PORT");
}

/** The proxy that https_proxy, http_proxy and no_proxy choose for a URL. Loopback is always reached directly. */
export function proxyFor(url: URL, env: Environment): URL | undefined {
  const variable = (name: string): string | undefined => env[name] || env[name.toUpperCase()];
  const proxy = variable(url.protocol === "https:" ? "https_proxy" : "http_proxy");
  if (!proxy || isLoopback(url)) return undefined;
  const names = [`.${url.hostname}`, `.${url.hostname}:${portOf(url)}`];
  const exempt = (variable("no_proxy") ?? "")
    .toLowerCase()
    .split(/[\s,]+/)
    .some((entry) => entry === "*" || (entry && names.some((name) => name.endsWith(entry.replace(/^\*?\.?/, ".")))));
  return exempt ? undefined : parseProxy(proxy);
}
