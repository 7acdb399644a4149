import { SeisqError } from "@seisq/core";
import { request } from "node:http";
import { connect as connectTcp, isIP, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { HttpError } from "./errors.js";

/** Environment variables. */
export type Environment = Readonly<Record<string, string | undefined>>;

const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$/g, "");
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

export function proxyHeaders({ username, password }: URL): Record<string, string> {
  const pair = Buffer.from(`${decodeURIComponent(username)}:${decodeURIComponent(password)}`);
  return username ? { "proxy-authorization": `Basic ${pair.toString("base64")}` } : {};
}

/** Opens a connection for one request. `track` is called with each new socket; the last is the one to use. */
export async function connect(url: URL, proxy: URL | undefined, track: (socket: Socket) => void): Promise<Socket> {
  const socket = connectTcp({ host: hostOf(proxy ?? url), port: portOf(proxy ?? url), noDelay: true });
  track(socket);
  if (url.protocol === "http:") return socket;
  if (proxy) await tunnel(socket, url, proxy);
  const host = hostOf(url);
  const secure = connectTls({ socket, host, servername: isIP(host) ? undefined : host });
  track(secure);
  return secure;
}

function tunnel(socket: Socket, url: URL, proxy: URL): Promise<void> {
  const path = `${url.hostname}:${portOf(url)}`;
  const headers = { host: path, ...proxyHeaders(proxy) };
  return new Promise((resolve, reject) => {
    request({ method: "CONNECT", path, headers, createConnection: () => socket })
      .on("connect", ({ statusCode }) => {
        if (statusCode === 200) resolve();
        else reject(new HttpError("unreachable", `the proxy refused the connection with status ${statusCode}`));
      })
      .on("error", reject)
      .end();
  });
}

const CLOSE_TIMEOUT_MS = 500;

/**
 * Closes our side of the connection and waits briefly for the server to close its side. Until then the server may still
 * count the connection, and the next one could exceed its limit.
 */
export async function closeGracefully(socket: Socket): Promise<void> {
  if (!socket.destroyed && !socket.connecting) {
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, CLOSE_TIMEOUT_MS);
      socket.once("close", () => {
        clearTimeout(timer);
        resolve();
      });
      socket.removeAllListeners("data").resume().end();
    });
  }
  socket.destroy();
}
