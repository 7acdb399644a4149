// HTTP proxies on loopback.
import { makeCertificate } from "@seisq/test-support";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { connect, type AddressInfo } from "node:net";
import { pipeline } from "node:stream";
import { createSecureContext, TLSSocket } from "node:tls";

/** It counts what passes, and can fail requests. */
export async function startProxy(targetPort: number) {
  const proxy = {
    url: "",
    passed: [] as { method: string; path: string; bytes: number; isSigned: boolean }[],
    failed: 0,
    /** Each answer is held back for so long. */
    delayMs: 0,
    /** "lost": the request is carried out, and its answer never arrives. */
    faultFor: (() => undefined) as (path: string) => "503" | "reset" | "lost" | undefined,
    close: () => server.close().closeAllConnections(),
  };
  const server = createServer((incoming, outgoing) => {
    const { method, url: path, headers, socket } = incoming;
    const fault = proxy.faultFor(path);
    if (fault) proxy.failed++;
    if (fault === "reset") return socket.resetAndDestroy();
    if (fault === "503")
      return incoming.resume().on("end", () => outgoing.writeHead(503).end("<Error><Code>SlowDown</Code></Error>"));
    const entry = { method, path, bytes: 0, isSigned: "authorization" in headers };
    proxy.passed.push(entry);
    const onward = request({ host: "127.0.0.1", port: targetPort, method, path, headers }, (answer) => {
      if (fault === "lost") return void (answer.resume(), socket.destroy());
      const passOn = () =>
        answer
          .on("data", ({ length }) => (entry.bytes += length))
          .pipe(outgoing.writeHead(answer.statusCode, answer.headers));
      if (proxy.delayMs > 0) setTimeout(passOn, proxy.delayMs);
      else passOn();
    });
    incoming.on("error", () => onward.destroy()).pipe(onward.on("error", () => socket.destroy()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  proxy.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return proxy;
}

/** It notes each request for a tunnel, and leads every tunnel to one port on loopback, where it also ends the TLS. */
export async function startTunnel(targetPort: number) {
  const { key, certificate } = makeCertificate();
  const secureContext = createSecureContext({ key: readFileSync(key), cert: readFileSync(certificate) });
  const asked: { target: string; login: string }[] = [];
  const server = createServer().on("connect", ({ url, headers }, socket) => {
    asked.push({ target: url, login: atob(headers["proxy-authorization"]?.split(" ")[1] ?? "") });
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    const secure = new TLSSocket(socket, { isServer: true, secureContext });
    pipeline(secure, connect(targetPort, "127.0.0.1"), secure, () => socket.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url, asked, close: () => server.close().closeAllConnections() };
}
