// A stand-in for S3 on another machine, for benchmarks alone. It takes little of the cores, because it checks neither
// signatures nor checksums, and keeps only the size of a large object that is written to it.
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

const MAX_KEPT_BYTES = 1e6;

export async function startLightS3(delayMs: number) {
  const objects = new Map<string, { bytes: Uint8Array; size: number; tag: string }>();
  let versions = 0;
  const keep = (key: string, bytes: Uint8Array, size = bytes.length) =>
    objects.set(key, { bytes, size, tag: `"${++versions}"` }).get(key);

  function listing(query: URLSearchParams): string {
    const prefix = query.get("prefix");
    const entries = [...objects]
      .filter(([key]) => key.startsWith(prefix))
      .map(([key, { size, tag }]) => {
        const slash = query.has("delimiter") ? key.indexOf("/", prefix.length) : -1;
        if (slash >= 0) return `<CommonPrefixes><Prefix>${key.slice(0, slash + 1)}</Prefix></CommonPrefixes>`;
        return `<Contents><Key>${key}</Key><Size>${size}</Size><ETag>${tag}</ETag></Contents>`;
      });
    return `<ListBucketResult>${[...new Set(entries)].join("")}</ListBucketResult>`;
  }

  async function answer(request: IncomingMessage, reply: ServerResponse) {
    const { method, headers } = request;
    const { pathname, searchParams } = new URL(request.url, "http://127.0.0.1");
    const key = decodeURIComponent(pathname.split("/").slice(2).join("/"));
    const size = Number(headers["content-length"] ?? 0);
    const chunks = [];
    await once(
      request.on("data", (chunk) => size <= MAX_KEPT_BYTES && chunks.push(chunk)),
      "end",
    );
    await sleep(delayMs);
    const object = objects.get(key);
    if (searchParams.has("list-type")) return reply.end(listing(searchParams));
    if (method === "DELETE") return reply.writeHead(204).end(void objects.delete(key));
    if (method === "PUT") {
      const isRefused = headers["if-none-match"] ? object : headers["if-match"] && headers["if-match"] !== object?.tag;
      if (isRefused) return reply.writeHead(412).end("<Error><Code>PreconditionFailed</Code></Error>");
      return reply.writeHead(200, { ETag: keep(key, Buffer.concat(chunks), size).tag }).end();
    }
    if (!object) return reply.writeHead(404).end("<Error><Code>NoSuchKey</Code></Error>");
    const [, first = 0, last = Infinity] = /(\d+)-(\d+)?/.exec(headers.range ?? "") ?? [];
    const bytes = object.bytes.subarray(Number(first), Number(last) + 1);
    const range = `bytes ${first}-${Number(first) + bytes.length - 1}/${object.size}`;
    const length = method === "HEAD" ? object.size : bytes.length;
    return reply.writeHead(206, { ETag: object.tag, "Content-Length": length, "Content-Range": range }).end(bytes);
  }

  const server = createServer((request, reply) => void answer(request, reply));
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    keep,
    close: () => server.close().closeAllConnections(),
  };
}
