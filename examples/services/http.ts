// The little that the example services need around node:http.
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";

export type Json = Record<string, unknown>;

export interface JsonReply {
  body: unknown;
  headers?: Record<string, string>;
}

export type ServiceRoute = [
  pattern: RegExp,
  handle: (request: IncomingMessage, id: number) => JsonReply | Promise<JsonReply>,
];

export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function setting(name: string, fallback?: string): string {
  const value = process.env[name] ?? fallback;
  if (value !== undefined) return value;
  console.error(`Set the variable ${name}.`);
  process.exit(2);
}

/** The one of a service's versions that the variable VERSION selects. */
export function selectVersion<T>(versions: T[]): T {
  const selected = versions[Number(setting("VERSION", "1")) - 1];
  if (selected !== undefined) return selected;
  console.error(`Set VERSION to a number from 1 to ${versions.length}.`);
  process.exit(2);
}

export async function readObject(request: IncomingMessage): Promise<Json> {
  const body: unknown = await text(request)
    .then(JSON.parse)
    .catch(() => undefined);
  if (typeof body === "object" && body !== null && !Array.isArray(body)) return body as Json;
  throw new HttpError(400, "The body is not a JSON object.");
}

async function answer(
  routes: ServiceRoute[],
  request: IncomingMessage,
): Promise<JsonReply & { status: number }> {
  try {
    for (const [pattern, handle] of routes) {
      const match = pattern.exec(`${request.method} ${request.url?.split("?")[0]}`);
      if (match !== null) return { status: 200, ...(await handle(request, Number(match[1]))) };
    }
    throw new HttpError(404, "There is no such route.");
  } catch (error) {
    return {
      status: error instanceof HttpError ? error.status : 500,
      body: { error: (error as Error).message },
    };
  }
}

/** Listens on loopback, as only the sidecar needs to reach it, and logs its address as JSON. */
export function serve(routes: ServiceRoute[]): void {
  const server = createServer(async (request, response) => {
    const { status, headers, body } = await answer(routes, request);
    response.writeHead(status, { "Content-Type": "application/json", ...headers }).end(JSON.stringify(body));
  });
  server.listen(Number(setting("PORT", "8080")), "127.0.0.1", () => {
    const { port } = server.address() as AddressInfo;
    console.log(JSON.stringify({ msg: "listening", url: `http://127.0.0.1:${port}` }));
  });
  process.once("SIGTERM", () => server.close());
}
