import type { FastifyInstance, FastifyReply } from "fastify";
import { authorize, maySee } from "../access.js";
import { diagnose } from "../api/problems.js";
import { NAME, object } from "../api/schemas.js";
import type { Context } from "../api/serve.js";
import type { Markup } from "./html.js";
import type { Place } from "./parts.js";
import { STYLE } from "./style.js";
import { frame, problemView, viewOf } from "./views.js";

/** The page has no script, so even a flaw in its escaping could run none. */
const POLICY =
  "default-src 'none'; style-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const QUERY = object(
  {},
  {
    env: NAME,
    service: NAME,
    view: { enum: ["history"] },
    before: { type: "integer", minimum: 1, maximum: Number.MAX_SAFE_INTEGER },
  },
);

function send(reply: FastifyReply, page: Markup): FastifyReply {
  const headers = { "content-security-policy": POLICY, "cache-control": "no-store" };
  return reply.headers(headers).type("text/html; charset=utf-8").send(page.text);
}

export function servePage(app: FastifyInstance, { registry: { queries }, doorman }: Context): void {
  app.get("/page.css", async (_request, reply) => reply.type("text/css; charset=utf-8").send(STYLE));
  app.get<{ Querystring: Partial<Place> }>("/", {
    schema: { querystring: QUERY },
    async handler(request, reply) {
      const grant = doorman.grantOf(request, { basic: true });
      const environments = (await queries.environments()).filter((env) => maySee(grant, env));
      const usual = environments.includes("default")
        ? "default"
        : (environments[0] ?? grant.environments?.[0]);
      const place = { ...request.query, env: request.query.env ?? usual ?? "default" };
      authorize(grant, "read", place);
      return send(reply, frame(place, environments, await viewOf(queries, place)));
    },
    errorHandler(error, request, reply) {
      const problem = diagnose(error, request, reply);
      if (problem.code === "unauthenticated") reply.header("www-authenticate", 'Basic realm="Keyshift"');
      send(reply, frame({ env: "default" }, [], problemView(problem)));
    },
  });
}
