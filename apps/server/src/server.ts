import { Archive } from "@seisq/archive";
import { messageOf, SeisqError } from "@seisq/core";
import type { S3Options } from "@seisq/store";
import Fastify, { type FastifyError, type FastifyInstance } from "fastify";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { basename, dirname, join } from "node:path";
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

/** An archive to serve. It need not exist yet. */
export interface ServedArchive {
  readonly location: string;
  readonly s3Options?: S3Options | undefined;
}

export interface RunningServer {
  /** The base URL, without the token. */
  readonly url: string;
  /** Each archive is served under its path, and the first also at the base URL itself. */
  readonly archives: readonly { readonly location: string; readonly path: string; readonly isMade: boolean }[];
  close(): Promise<void>;
}

function httpStatusOf(error: FastifyError | Refusal | SeisqError): number {
  if (error instanceof Refusal) return error.status;
  if (error instanceof SeisqError) return 500;
  return error.statusCode ?? 500;
}

const pathOf = ({ name }: ArchiveView): string => `/archives/${name}`;

/** Each is named after its folder, with a number if an earlier one has that name. */
function viewsOf(archives: readonly ServedArchive[], onError: ServerOptions["onError"]): ArchiveView[] {
  const views: ArchiveView[] = [];
  for (const { location, s3Options } of archives) {
    const archive = new Archive(location, s3Options);
    const folder =
      basename(archive.store.location)
        .replace(/[^\w-]+/g, "_")
        .slice(0, 60) || "archive";
    let name = folder;
    for (let number = 2; views.some((view) => view.name === name); number++) name = `${folder}-${number}`;
    views.push(new ArchiveView(archive, name, onError));
  }
  return views;
}

function addPage(app: FastifyInstance, prefix: string): void {
  const folder = join(dirname(createRequire(import.meta.url).resolve("#thread")), "dashboard");
  for (const [path, [file, type]] of Object.entries(PAGE_FILES)) {
    const content = readFileSync(join(folder, file));
    app.get(`${prefix}/${path}`, (_request, reply) => reply.type(`${type}; charset=utf-8`).send(content));
  }
  // The page's own requests are relative to its address, which must therefore end in a slash.
  if (prefix) app.get(prefix, (_request, reply) => reply.redirect(`${basename(prefix)}/`));
}

export async function startServer(served: readonly ServedArchive[], options: ServerOptions): Promise<RunningServer> {
  const { host, port, redis, onError } = options;
  const access = new AccessControl(options);
  const views = viewsOf(served, onError);
  const archives: RunningServer["archives"][number][] = [];
  for (const view of views)
    archives.push({
      location: view.archive.store.location,
      path: pathOf(view),
      isMade: !!(await view.archive.manifest()),
    });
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

  for (const [prefix, view] of [["", views[0]!] as const, ...views.map((each) => [pathOf(each), each] as const)]) {
    addPage(app, prefix);
    addFdsnServices(app, prefix, FDSN_SERVICES, view, (request) => access.baseUrlOf(request));
    addDashboardApi(app, prefix, { view, views, redis });
  }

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
    archives,
    close: () => app.close(),
  };
}
