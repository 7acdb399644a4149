import { Archive } from "@seisq/archive";
import { messageOf, SeisqError } from "@seisq/core";
import Fastify, { type FastifyError } from "fastify";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { dirname, join } from "node:path";
import { AccessControl, type AccessOptions } from "./access.js";
import { addDashboardApi } from "./api/routes.js";
import { ArchiveView } from "./archive/view.js";
import { errorText, Refusal } from "./fdsn/errors.js";
import { addFdsnServices } from "./fdsn/routes.js";
import { FDSN_SERVICES } from "./fdsn/services.js";

const MAX_BODY_BYTES = 1_000_000;
const PAGE_FILES = {
  "": ["index.html", "text/html"],
  "page.js": ["page.js", "text/javascript"],
  "page.css": ["page.css", "text/css"],
} as const;
const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cache-control": "no-cache",
};

export interface ServerOptions extends AccessOptions {
  /** 0 selects any free port. */
  readonly port: number;

  readonly redis?: string | undefined;
  /** Called for each internal server error. */
  readonly onError: (message: string) => void;
}

export interface RunningServer {
  /** The base URL, without the token. */
  readonly url: string;
  close(): Promise<void>;
}

function httpStatusOf(error: FastifyError | Refusal | SeisqError): number {
  if (error instanceof Refusal) return error.status;
  if (error instanceof SeisqError) return 500;
  return error.statusCode ?? 500;
}

export async function startServer(location: string, options: ServerOptions): Promise<RunningServer> {
  const { host, port, redis, onError } = options;
  const access = new AccessControl(options);
  const view = new ArchiveView(await Archive.open(location), onError);
  const app = Fastify({
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: 60_000,
    connectionTimeout: 300_000,
    forceCloseConnections: true,
    rewriteUrl: (request) => access.pathOf(request),
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "string" }, (_request, body, done) => done(null, body));
  app.addHook("onRequest", async (request, reply) => {
    void reply.headers(HEADERS);
    access.check(request.raw);
  });
  app.setNotFoundHandler(() => {
    throw new Refusal(404, "there is nothing at this path; the services are under /fdsnws/");
  });
  app.setErrorHandler((error: FastifyError | Refusal | SeisqError, request, reply) => {
    const status = httpStatusOf(error);
    if (status === 500) onError(`${request.url}: ${error.message}`);
    const detail =
      status === 413 && !(error instanceof Refusal)
        ? `a request's body may have up to ${MAX_BODY_BYTES} bytes`
        : error.message;
    if (status === 401) void reply.header("www-authenticate", "Bearer");
    return reply
      .code(status)
      .type("text/plain; charset=utf-8")
      .send(errorText(status, detail, request.url));
  });

  const folder = join(dirname(createRequire(import.meta.url).resolve("#thread")), "dashboard");
  for (const [path, [file, type]] of Object.entries(PAGE_FILES)) {
    const content = readFileSync(join(folder, file));
    app.get(`/${path}`, (_request, reply) => reply.type(`${type}; charset=utf-8`).send(content));
  }
  addFdsnServices(app, FDSN_SERVICES, view, (request) => access.baseUrlOf(request));
  addDashboardApi(app, view, redis);

  await app.listen({ host, port }).catch((cause: NodeJS.ErrnoException) => {
    throw new SeisqError(
      "network",
      cause.code === "EADDRINUSE"
        ? `port ${port} is taken; name another with --port`
        : `cannot listen on ${host}: ${messageOf(cause)}`,
      { cause },
    );
  });
  return {
    url: `http://${host.includes(":") ? `[${host}]` : host}:${(app.server.address() as AddressInfo).port}`,
    close: () => app.close(),
  };
}
