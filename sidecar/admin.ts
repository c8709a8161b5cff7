import { createServer, type Server } from "node:http";
import { type Logger, traceOf } from "./log.js";
import type { Sample } from "./metrics/catalogue.js";

/** What the admin port reports on. */
export interface Subject {
  /** Why it is not ready, or `undefined` if it is. */
  unreadiness(): string | undefined;
  samples(): Promise<Sample[]>;
  plans(): Promise<string>;
}

interface Page {
  status?: number;
  type?: string;
  text: string;
}

const PAGES = new Map<string, (subject: Subject) => Page | Promise<Page>>([
  ["/healthz", () => ({ text: "ok\n" })],
  [
    "/readyz",
    (subject) => {
      const reason = subject.unreadiness();
      return reason === undefined ? { text: "ready\n" } : { status: 503, text: `${reason}\n` };
    },
  ],
  // Loaded on the first scrape, to keep the start short.
  [
    "/metrics",
    async (subject) => (await import("./metrics/render.js")).renderMetrics(await subject.samples()),
  ],
  ["/plans", async (subject) => ({ text: await subject.plans() })],
]);

async function pageFor(subject: Subject, method: string | undefined, url = ""): Promise<Page> {
  const page = PAGES.get(url.split("?")[0] as string);
  if (page === undefined) return { status: 404, text: `This port serves ${[...PAGES.keys()].join(", ")}.\n` };
  return method === "GET" || method === "HEAD" ? page(subject) : { status: 405, text: "Use GET.\n" };
}

export function createAdminServer(subject: Subject, log: Logger): Server {
  return createServer(async (request, response) => {
    const page = await pageFor(subject, request.method, request.url).catch((error): Page => {
      log.error({ trace: traceOf(error) }, "admin page failed");
      return { status: 500, text: "See the sidecar's log.\n" };
    });
    const { status = 200, type = "text/plain; charset=utf-8", text } = page;
    const headers = { "Content-Type": type, "X-Content-Type-Options": "nosniff", Allow: "GET, HEAD" };
    response.writeHead(status, headers).end(text);
  });
}
