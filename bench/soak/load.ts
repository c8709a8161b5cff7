import { once } from "node:events";
import { createServer, request, type Server } from "node:http";
import { connect } from "node:net";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import type { Pool } from "undici";

const JSON_TYPE = { "content-type": "application/json" };
const MEBIBYTE = Buffer.alloc(2 ** 20, "x");
/** Over the default --max-replay, so that inbound converts it. */
const LARGE_TEXT = "x".repeat(1.1 * 2 ** 20);

/** The API with its one field under a name. Each `edition` has another label. */
export function documentOf(field: string, edition?: number): object {
  const extra = edition === undefined ? {} : { [`extra${edition}`]: { type: "string" } };
  const properties = { [field]: { type: "integer", "x-key": "amount" }, ...extra };
  const content = { "application/json": { schema: { type: "object", properties } } };
  const page = {
    type: "object",
    properties: { items: { type: "array", items: { type: "object", properties } } },
  };
  const responses = { 200: { description: "", content } };
  return {
    openapi: "3.1.0",
    info: { title: "Soak", version: "1" },
    paths: {
      "/item": { get: { responses }, post: { requestBody: { content }, responses } },
      "/items": {
        get: { responses: { 200: { description: "", content: { "application/json": { schema: page } } } } },
      },
    },
  };
}

/** A list in an envelope, of about this many megabytes, with its one field under a name. */
function* listOf(field: string, megabytes: number): Generator<Buffer> {
  const items = Array.from({ length: 4000 }, (_, id) => `{"${field}":${id},"text":"${"x".repeat(226)}"},`);
  const megabyte = Buffer.from(items.join(""));
  yield Buffer.from('{"items":[');
  for (let sent = 0; sent < megabytes; sent += 1) yield megabyte;
  yield Buffer.from(`{"${field}":0}],"next":null}`);
}

/** Reads such a list, and returns whether every byte of it is in the consumer's terms. */
export async function readList(url: string, megabytes: number): Promise<boolean> {
  const [response] = await once(request(`${url}?${megabytes}`, { agent: false }).end(), "response");
  const expected = listOf("amount", megabytes);
  let due: Buffer = Buffer.alloc(0);
  for await (let chunk of response as AsyncIterable<Buffer>) {
    while (chunk.length > 0) {
      if (due.length === 0) due = expected.next().value ?? due;
      const length = Math.min(chunk.length, due.length);
      if (length === 0 || due.compare(chunk, 0, length, 0, length) !== 0) return false;
      [chunk, due] = [chunk.subarray(length), due.subarray(length)];
    }
  }
  return due.length === 0 && expected.next().done === true;
}

/** Echoes what it is sent, provided that it is in the producer's terms. */
export async function startApp(): Promise<Server> {
  const server = createServer((incoming, response) => {
    if (incoming.url === "/item?stream") return void incoming.on("error", () => {}).pipe(response);
    if (incoming.url === "/item?stall") return void response.writeHead(200, JSON_TYPE).write('{"price":');
    if (incoming.url?.startsWith("/items?")) {
      const list = Readable.from(listOf("price", Number(incoming.url.split("?")[1])));
      return void list.pipe(response.writeHead(200, JSON_TYPE));
    }
    buffer(incoming).then(
      (body) => {
        const good = body.length === 0 || body.toString("latin1", 0, 9) === '{"price":';
        response.writeHead(good ? 200 : 500, JSON_TYPE).end(body.length === 0 ? '{"price":5}' : body);
      },
      () => {},
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

/** Returns what was wrong with the answer, if anything. */
export async function goodCall(pool: Pool, id: number): Promise<string | undefined> {
  const filler = id % 2000 === 0 ? LARGE_TEXT : "x".repeat(id % 1500);
  const body = id % 2 === 0 ? `{"amount":${id},"text":"${filler}"}` : undefined;
  const answer = await pool.request({
    path: "/shop/item",
    method: body ? "POST" : "GET",
    headers: JSON_TYPE,
    body: body ?? null,
  });
  const text = await answer.body.text();
  return answer.statusCode === 200 && text === (body ?? '{"amount":5}') ? undefined : text.slice(0, 200);
}

/** Cut off in the headers, in the body, while waiting for a response, in a stream, and in a pipeline. */
const ABORTED = [
  "GET /shop/item HTTP/1.1\r\nAcc",
  'POST /shop/item HTTP/1.1\r\nContent-Type: application/json\r\nContent-Length: 99\r\n\r\n{"amount":',
  "GET /shop/item?stall HTTP/1.1\r\n\r\n",
  "POST /shop/item?stream HTTP/1.1\r\nContent-Type: text/plain\r\nContent-Length: 9999999\r\n\r\na start",
  "GET /shop/item?stall HTTP/1.1\r\n\r\nGET /shop/item HTTP/1.1\r\n\r\n",
];

export async function abortedCall(port: number, turn: number): Promise<void> {
  const socket = connect(port, "127.0.0.1").on("error", () => {});
  socket.write(ABORTED[turn % ABORTED.length] as string, () => {
    setTimeout(() => (turn % 2 === 0 ? socket.resetAndDestroy() : socket.destroy()), turn % 7);
  });
  await new Promise((resolve) => socket.on("close", resolve));
}

/** Uploads this many mebibytes, reads them back at the same time, and returns how many came. */
export async function streamThrough(origin: string, mebibytes: number): Promise<number> {
  const upload = request(`${origin}/shop/item?stream`, {
    method: "POST",
    agent: false,
    headers: { "content-type": "text/plain" },
  });
  const sent = pipeline(Readable.from(Array<Buffer>(mebibytes).fill(MEBIBYTE)), upload);
  const [response] = await once(upload, "response");
  let received = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) received += chunk.length;
  await sent;
  return received / MEBIBYTE.length;
}
