import { CONNECT_OPTIONS, hostOf, portOf } from "@seisq/core";
import dns from "node:dns";
import { request } from "node:http";
import { connect as connectTcp, isIP, type LookupFunction, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { HttpError } from "./errors.js";

export function proxyHeaders({ username, password }: URL): Record<string, string> {
  const pair = Buffer.from(`${decodeURIComponent(username)}:${decodeURIComponent(password)}`);
  return username ? { "proxy-authorization": `Basic ${pair.toString("base64")}` } : {};
}

/** Each request has a connection of its own, so an IPv6 route that silently drops packets must not be tried first. */
const lookup: LookupFunction = (host, options, answer) => dns.lookup(host, { ...options, order: "ipv4first" }, answer);

/** Opens a connection for one request. `track` is called with each new socket; the last is the one to use. */
export async function connect(url: URL, proxy: URL | undefined, track: (socket: Socket) => void): Promise<Socket> {
  const first = proxy ?? url;
  const socket = connectTcp({ host: hostOf(first), port: portOf(first), noDelay: true, lookup, ...CONNECT_OPTIONS });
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
