import type { FastifyInstance, FastifyRequest } from "fastify";
import type { Logger } from "pino";
import { authorize, type Grant } from "../access.js";
import type { Metrics } from "../metrics.js";
import type { Registry } from "../registry.js";
import type { Doorman } from "./doorman.js";
import { openApiDocument } from "./openapi.js";
import { type Call, pathParametersOf, ROUTES, type Route } from "./routes.js";
import { object } from "./schemas.js";

export interface Context {
  registry: Registry;
  doorman: Doorman;
  metrics: Metrics;
  log: Logger;
}

type Params = Pick<Call, "env" | "service" | "label" | "lease">;
type Shape = { Params: Params; Querystring: Call["query"]; Body: Buffer | undefined };

async function callOf(
  route: Route,
  request: FastifyRequest<Shape>,
  grant: Grant,
  context: Context,
): Promise<Call> {
  const { registry, metrics, log } = context;
  const { params, query } = request;
  const bytes = request.body ?? new Uint8Array();
  const body = (route.body && (await registry.analyst.run("read", route.body, bytes))) as Call["body"];
  const decided: Call["decided"] = (outcome) => {
    metrics.decisions.inc({ action: route.id, outcome });
    const services = params.service
      ? [params.service]
      : body.candidates.map(({ version }) => version.service);
    log.info({ env: params.env, actor: grant.name, services, outcome }, route.id);
  };
  return { ...params, registry, grant, actor: grant.name, query, body, decided };
}

export function serveApi(app: FastifyInstance, context: Context): void {
  // Bodies stay bytes here, and are parsed in a thread. Browsers cannot send this type across sites unasked.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("application/json", { parseAs: "buffer" }, (_request, body, done) =>
    done(null, body),
  );

  const document = openApiDocument();
  app.get("/v1/openapi.json", async () => document);

  for (const route of ROUTES) {
    const admit = (request: FastifyRequest<Shape>): Grant => {
      const grant = context.doorman.grantOf(request);
      authorize(grant, route.role, request.params);
      return grant;
    };
    app.route<Shape>({
      method: route.method,
      url: route.path.replace(/\{(\w+)\}/g, ":$1"),
      schema: {
        params: object(pathParametersOf(route)),
        querystring: { ...object({}, route.query), additionalProperties: false },
      },
      // Also before the body is read, so that strangers cannot make the registry buffer one.
      onRequest: async (request) => void admit(request),
      async handler(request, reply) {
        const answer = await route.handle(await callOf(route, request, admit(request), context));
        return route.answer === undefined
          ? reply.code(204).send()
          : reply.type("application/json").send(answer);
      },
    });
  }
}
