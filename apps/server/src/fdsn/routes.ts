import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import type { ArchiveView } from "../archive/view.js";
import { Refusal, SERVICE_VERSION } from "./errors.js";
import { Query, type Parameters } from "./query.js";

export interface Answer {
  readonly type: string;
  readonly body: string | Readable;
  readonly headers?: Readonly<Record<string, string | number>>;
}

export interface Service {
  readonly parameters: Parameters;
  /** The handlers, by resource name. A handler returns undefined if no data matches. */
  readonly resources: Readonly<Record<string, (query: Query, view: ArchiveView) => Promise<Answer | undefined>>>;
  readonly takesPost: boolean;
  isOffered?(view: ArchiveView): Promise<boolean>;
}

function wadl(base: string, { resources, takesPost }: Service, parameters: Parameters): string {
  const params = Object.entries(parameters).map(([name, kind]) => {
    if (typeof kind === "string")
      return `<param name="${name}" style="query" type="xs:${kind === "time" ? "dateTime" : kind}"/>`;
    return `<param name="${name}" style="query" type="xs:${name === "nodata" ? "int" : "string"}" default="${kind[0]}">${kind.map((value) => `<option value="${value}"/>`).join("")}</param>`;
  });
  const methods = (path: string): string =>
    `<resource path="${path}"><method name="GET" id="${path}"><request>\n${params.join("\n")}\n</request></method>${takesPost ? `<method name="POST" id="${path}POST"/>` : ""}</resource>`;
  return `<?xml version="1.0" encoding="UTF-8"?>
<application xmlns="http://wadl.dev.java.net/2009/02" xmlns:xs="http://www.w3.org/2001/XMLSchema"><resources base="${base}">
${Object.keys(resources).map(methods).join("\n")}
<resource path="version"><method name="GET"/></resource><resource path="application.wadl"><method name="GET"/></resource>
</resources></application>
`;
}

export function addFdsnServices(
  app: FastifyInstance,
  prefix: string,
  services: Readonly<Record<string, Service>>,
  view: ArchiveView,
  baseUrlOf: (request: IncomingMessage) => string,
): void {
  for (const [name, service] of Object.entries(services)) {
    const path = `${prefix}/fdsnws/${name}/1/`;
    const parameters = { ...service.parameters, nodata: ["204", "404"] };
    const onRequest = async (): Promise<void> => {
      if (!((await service.isOffered?.(view)) ?? true)) throw new Refusal(404, `this archive has no ${name}s`);
    };
    app.get(`${path}version`, { onRequest }, () => SERVICE_VERSION);
    app.get(`${path}application.wadl`, { onRequest }, ({ raw }, reply) =>
      reply.type("application/xml").send(wadl(baseUrlOf(raw) + path, service, parameters)),
    );
    for (const [resource, answer] of Object.entries(service.resources)) {
      async function handler({ url, method, body }: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
        const query = new Query(parameters, url, method === "POST" ? ((body as string | undefined) ?? "") : undefined);
        const found = await answer(query, view);
        if (!found && query.text("nodata") === "404") throw new Refusal(404, "no data matches");
        return found
          ? reply
              .type(found.type)
              .headers(found.headers ?? {})
              .send(found.body)
          : reply.code(204).send();
      }
      app.route({
        method: service.takesPost ? ["GET", "POST"] : "GET",
        url: path + resource,
        exposeHeadRoute: false,
        onRequest,
        handler,
      });
    }
  }
}
