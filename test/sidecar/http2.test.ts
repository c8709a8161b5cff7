import { randomBytes } from "node:crypto";
import { once } from "node:events";
import http2 from "node:http2";
import { connect, createServer } from "node:net";
import { buffer, text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it, onTestFinished } from "vitest";
import { GoawayInserter, HTTP2_PREFACE } from "../../sidecar/transport/http2-tunnel.js";
import { makeCertificates } from "../support/certificates.js";
import { freePort, sendRaw } from "../support/http.js";
import { serve, startProxy } from "../support/proxy.js";
import { eventually } from "../support/sidecar.js";

/** Echoes a stream, and ends it with trailers as gRPC does. */
function grpcEcho() {
  return http2.createServer().on("stream", (stream) => {
    const peer = stream.session.socket.remoteAddress;
    stream.respond({ "content-type": "application/grpc", peer }, { waitForTrailers: true });
    stream.on("wantTrailers", () => stream.sendTrailers({ "grpc-status": "0" }));
    stream.on("error", () => {}).pipe(stream);
  });
}

function dialHttp2(url: string, options = {}) {
  const session = http2.connect(url, options).on("error", () => {});
  onTestFinished(() => session.destroy());
  const rpc = () => {
    const stream = session.request({ ":method": "POST", ":path": "/shop.Shop/Echo", te: "trailers" });
    return { stream, head: once(stream, "response"), trailers: once(stream, "trailers") };
  };
  return { session, rpc };
}

it.each(["plain", "TLS"])("carries gRPC calls and their trailers, from a %s caller", async (kind) => {
  const { ca, cert, key } = makeCertificates();
  const tls = kind === "TLS" ? { "tls-cert": cert, "tls-key": key } : {};
  const { port, gauge } = await startProxy(await serve(grpcEcho()), { ...tls, "app-source": "127.0.0.6" });
  const { session, rpc } = dialHttp2(`${kind === "TLS" ? "https" : "http"}://127.0.0.1:${port}`, { ca });
  const calls = [rpc(), rpc()].map(async ({ stream, head, trailers }) => {
    const message = randomBytes(500_000);
    expect((await buffer(stream.end(message))).equals(message)).toBe(true);
    const [[headerFields], [trailerFields]] = [await head, await trailers];
    expect(headerFields).toMatchObject({ peer: "127.0.0.6" });
    expect(trailerFields).toMatchObject({ "grpc-status": "0" });
  });
  await Promise.all(calls);
  session.close();
  await eventually(async () =>
    expect((await gauge("keyshift_open_connections")) + (await gauge("keyshift_active_calls"))).toBe(0),
  );
});

it("changes no byte, even if the preface comes in pieces", async () => {
  const { port } = await startProxy(
    await serve(createServer({ allowHalfOpen: true }, (socket) => socket.pipe(socket))),
  );
  const sent = Buffer.concat([HTTP2_PREFACE, randomBytes(200_000)]);
  const socket = connect(port, "127.0.0.1").setNoDelay();
  for (const [start, end] of [
    [0, 2],
    [2, 18],
  ]) {
    socket.write(sent.subarray(start, end));
    await sleep(10);
  }
  expect((await buffer(socket.end(sent.subarray(18)))).equals(sent)).toBe(true);
});

it("drains: open calls finish, and idle connections do not hold the sidecar up", async () => {
  const { inbound, proxy } = await startProxy(await serve(grpcEcho()));
  const [busy, idle] = [dialHttp2(inbound), dialHttp2(inbound)];
  await text(idle.rpc().stream.end());
  const { stream, head, trailers } = busy.rpc();
  stream.write("before ");
  await head;
  const drained = proxy.drain(600_000);
  expect((await once(busy.session, "goaway"))[0]).toBe(http2.constants.NGHTTP2_NO_ERROR);
  // Longer than an idle HTTP/1 connection is given.
  await sleep(650);
  expect(await text(stream.end("after"))).toBe("before after");
  expect((await trailers)[0]).toMatchObject({ "grpc-status": "0" });
  await drained;
});

it("hangs up if the app is unreachable, and is refused by outbound", async () => {
  const { inbound, outbound, gauge } = await startProxy(`http://127.0.0.1:${await freePort()}`);
  expect(await sendRaw(inbound, HTTP2_PREFACE)).toBe("");
  expect(await gauge("keyshift_errors_total")).toBe(1);
  expect(await sendRaw(outbound, HTTP2_PREFACE)).toContain("Keyshift-Error: bad-request");
});

const frame = (type: number, flags: number, length: number) =>
  Buffer.concat([Buffer.from([0, 0, length, type, flags, 0, 0, 0, 1]), Buffer.alloc(length, 7)]);

it("puts GOAWAY only between frames, after SETTINGS, outside a header block, and never after the app's own", async () => {
  const [settings, headers, continuation, data, goaway] = [
    frame(4, 0, 0),
    frame(1, 0, 3),
    frame(9, 4, 2),
    frame(0, 0, 5),
    frame(7, 0, 8),
  ];
  const all = Buffer.concat([settings, headers, continuation, data, goaway, data]);
  const allowed = [9, 32, 46];
  for (let asked = 0; asked <= all.length; asked += 1) {
    const inserter = new GoawayInserter();
    inserter.write(all.subarray(0, asked));
    inserter.goAway();
    const output = (await buffer(inserter.end(all.subarray(asked)))).toString("hex");
    const at = allowed.find((place) => place >= asked);
    const added = at === undefined ? "" : "0000080700000000007fffffff00000000";
    expect(output).toBe(all.toString("hex", 0, at ?? 0) + added + all.toString("hex", at ?? 0));
  }
});
