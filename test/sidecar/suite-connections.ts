import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import type { ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import { dial, json, open, read } from "../support/http.js";
import { eventually } from "../support/sidecar.js";
import { type CallCase, caller, expectIdle, type Topology } from "./topology.js";

const MEBIBYTE = randomBytes(2 ** 20);
/** Several times what the kernel's buffers on all the hops can hold. */
const ENDLESS_MIB = 200;

/** Writes until the reader has taken nothing for a while, and returns the number of mebibytes written. */
async function writeUntilBlocked(stream: NodeJS.WritableStream) {
  for (let written = 1; written < ENDLESS_MIB; written += 1) {
    if (stream.write(MEBIBYTE)) continue;
    if (await Promise.race([once(stream, "drain").then(() => false), sleep(150, true)])) return written;
  }
  return ENDLESS_MIB;
}

async function digestOf(chunks: AsyncIterable<Buffer> | Buffer[]) {
  const hash = createHash("md5");
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest("hex");
}

export function connectionSuite(topology: Topology, callCase: CallCase) {
  const { path, appPath, appField } = callCase;
  const send = caller(callCase);
  const start = (method = "GET", headers = {}) =>
    open(`${callCase.base()}${path}/x`, { method, headers: { ...callCase.pin(), ...headers } });
  const nextResponse = () =>
    new Promise<ServerResponse>((resolve) => {
      topology.app.handle = (_, response) => resolve(response);
    });
  const idle = () => expectIdle(topology.consumer, topology.producer);

  it("sends the headers of a stream at once, and each piece as it comes", async () => {
    const { request, response } = start();
    request.end();
    const source = await nextResponse();
    source.writeHead(200, { "Content-Type": "text/event-stream" }).flushHeaders();
    const stream = await response;
    for (const piece of ["data: 1\n\n", "data: 2\n\n"]) {
      source.write(piece);
      expect(String((await once(stream, "data"))[0])).toBe(piece);
    }
    source.end();
    await once(stream, "end");
  });

  it("streams a download with back-pressure", async () => {
    const { request, response } = start();
    request.end();
    const source = (await nextResponse()).writeHead(200, { "Content-Type": "application/octet-stream" });
    const written = await writeUntilBlocked(source);
    source.end();
    expect(written).toBeLessThan(ENDLESS_MIB);
    expect(await digestOf(await response)).toBe(await digestOf(Array(written).fill(MEBIBYTE)));
  });

  it("streams an upload with back-pressure", async () => {
    const arrived = new Promise<[AsyncIterable<Buffer> & { url: string }, ServerResponse]>((resolve) => {
      topology.app.stream = (...both) => resolve(both);
    });
    const { request, response } = start("POST", { "Content-Type": "application/octet-stream" });
    request.write(MEBIBYTE);
    const [upload, reply] = await arrived;
    const written = 1 + (await writeUntilBlocked(request));
    request.end();
    expect(written).toBeLessThan(ENDLESS_MIB);
    expect(upload.url).toBe(`${appPath}/x`);
    expect(await digestOf(upload)).toBe(await digestOf(Array(written).fill(MEBIBYTE)));
    reply.end("stored");
    expect((await read(await response)).body).toBe("stored");
  });

  it("does not repeat a POST that was processed", async () => {
    topology.app.handle = (_, response) => json(response, "{}", 503);
    expect(await send({ body: '{"amount":1}' })).toMatchObject({ status: 503, error: undefined });
    topology.app.handle = (_, response) => response.destroy();
    expect(await send({ body: '{"amount":2}' })).toMatchObject({ status: 502, error: "upstream-failed" });
    expect(topology.app.seen.map(({ body }) => body)).toEqual([`{"${appField}":1}`, `{"${appField}":2}`]);
  });

  it("repeats a GET once if its connection breaks before any answer", async () => {
    topology.app.handle = (_, response) =>
      topology.app.seen.length === 1 ? response.destroy() : json(response, "{}");
    expect((await send()).status).toBe(200);
    topology.app.handle = (_, response) => response.destroy();
    expect((await send()).error).toBe("upstream-failed");
    expect(topology.app.seen).toHaveLength(4);
  });

  it("closes the app's side when the client hangs up", async () => {
    for (const begun of [false, true]) {
      const { request, response } = start();
      request.end();
      const source = await nextResponse();
      if (begun) source.setHeader("Content-Type", "text/plain").write("a start");
      if (begun) await response;
      request.destroy();
      await once(source, "close");
    }
    await idle();
  });

  it("never lets half an upload look whole", async () => {
    const outcome = new Promise((resolve) => {
      topology.app.stream = (upload) => {
        upload.on("error", () => {}).on("close", () => resolve(upload.complete));
        upload.once("data", () => request.destroy());
      };
    });
    const { request } = start("POST", { "Content-Type": "text/plain" });
    request.write("a start");
    expect(await outcome).toBe(false);
    await idle();
  });

  it("never lets half a response look whole", async () => {
    for (const type of ["application/json", "text/plain"]) {
      topology.app.handle = (_, response) =>
        response
          .writeHead(200, { "Content-Type": type })
          .write(`{"${appField}":1}`, () => response.destroy());
      expect(
        await send().then(
          ({ error }) => error,
          ({ code }) => code,
        ),
      ).toMatch(/^(upstream-failed|ECONNRESET)$/);
    }
    await idle();
  });

  const upgrade = async () => {
    const wire = await dial(callCase.base());
    const prefix = new URL(callCase.base()).pathname.replace(/\/$/, "");
    const pin = Object.entries(callCase.pin()).map(([name, value]) => `${name}: ${value}\r\n`);
    const head = `Host: ${new URL(callCase.base()).host}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n${pin}`;
    wire.socket.write(`GET ${prefix}${path}/a%2Fb?u=a//b HTTP/1.1\r\n${head}\r\nearly `);
    return wire;
  };

  it("tunnels a WebSocket, and closes each side with the other", async () => {
    for (const closer of ["client", "app"]) {
      const accepted = once(topology.app.server, "upgrade");
      const wire = await upgrade();
      const [request, socket] = (await accepted) as [{ url: string; rawHeaders: string[] }, Socket];
      socket.on("error", () => {});
      socket.write(
        "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\nhello ",
      );
      socket.pipe(socket);
      wire.socket.write("late");
      await eventually(() => expect(wire.received).toMatch(/^HTTP\/1.1 101 .*\r\n\r\nhello early late$/s));
      expect(request.url).toBe(`${appPath}/a%2Fb?u=a//b`);
      expect(request.rawHeaders.join()).not.toMatch(/keyshift/i);
      const closed = once(socket, "close").catch(() => {});
      (closer === "client" ? wire.socket : socket).resetAndDestroy();
      await Promise.all([wire.closed, closed]);
    }
    await idle();
  });

  it("converts the answer of an app that declines an upgrade", async () => {
    const wire = await upgrade();
    await wire.closed;
    expect(wire.received).toMatch(/^HTTP\/1.1 200 /);
    expect(wire.received).toContain(callCase.rewritten ? '{"amount":5}' : '{"price":5}');
  });

  it("survives clients that reset as soon as they have asked for an upgrade", async () => {
    topology.app.server.on("upgrade", (_, socket: Socket) =>
      socket
        .on("error", () => {})
        .on("end", socket.destroy)
        .resume(),
    );
    for (const pause of [0, 0, 1, 5, 20]) {
      const wire = await upgrade();
      await sleep(pause);
      wire.socket.resetAndDestroy();
    }
    await idle();
    expect((await send()).status).toBe(200);
  });
}
