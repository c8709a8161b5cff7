import { once } from "node:events";
import { createServer } from "node:net";
import { ProxyAgent, request } from "undici";
import { expect, it, onTestFinished } from "vitest";
import { call, dial, freePort, json, sendRaw, startApp } from "../support/http.js";
import { eventually } from "../support/sidecar.js";
import { expectIdle, type Topology } from "./topology.js";

export function proxySuite(topology: Topology) {
  const proxied = (url: string, options = {}) => call(topology.consumer.outbound, { path: url, ...options });

  it("adapts the absolute form for a producer's name, alias or address, and for its own base URL", async () => {
    for (const base of [
      "http://shop",
      "http://SHOP:8080",
      "http://shop.internal",
      topology.producer.inbound,
      topology.base,
    ]) {
      expect((await proxied(`${base}/old/x`, { body: { amount: 1 } })).body).toBe('{"amount":1}');
      expect(topology.app.seen.at(-1)).toMatchObject({ url: "/new/x", body: '{"price":1}' });
    }
    expect(topology.app.seen[0].headers.host).toBe("shop");
  });

  it("adapts calls inside a CONNECT to a plain port", async () => {
    const dispatcher = new ProxyAgent({ uri: topology.consumer.outbound, proxyTunnel: true });
    onTestFinished(() => dispatcher.destroy());
    for (const _ of ["first", "in the same tunnel"]) {
      expect(await (await request("http://shop/old/x", { dispatcher })).body.text()).toBe('{"amount":5}');
    }
  });

  it("routes by Host, and keeps links in the app's own URLs", async () => {
    topology.app.handle = (_, response) =>
      response.writeHead(302, { Location: `${topology.producer.inbound}/new/y` }).end();
    const { headers } = await call(`${topology.consumer.outbound}/old/x`, { headers: { Host: "shop:8080" } });
    expect(topology.app.seen[0].url).toBe("/new/x");
    expect(headers.location).toBe("http://shop:8080/old/y");
  });

  it("passes other hosts through untouched", async () => {
    const own = { "Keyshift-Label": "theirs", Location: "/new/x" };
    const other = await startApp((seen, response) => json(response, seen.body, 201, own));
    const sending = { body: '{"amount":1', headers: { "Keyshift-Speaks": "mine" } };
    const byHost = { ...sending, headers: { ...sending.headers, Host: `127.0.0.1:${other.port}` } };
    for (const answer of [
      await proxied(`${other.url}/shop//x`, sending),
      await call(`${topology.consumer.outbound}/old//x`, byHost),
    ]) {
      expect(answer).toMatchObject({
        status: 201,
        body: sending.body,
        headers: { "keyshift-label": "theirs", location: "/new/x" },
      });
    }
    expect(other.seen).toMatchObject([
      { url: "/shop//x", headers: { "keyshift-speaks": "mine" } },
      { url: "/old//x" },
    ]);
    expect(topology.app.seen).toEqual([]);
  });

  it("tunnels a CONNECT to another host blindly, half-closes included", async () => {
    const server = createServer({ allowHalfOpen: true }, (socket) => {
      socket.write("first ");
      socket.on("end", () => socket.end(" last")).pipe(socket, { end: false });
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    const wire = await dial(topology.consumer.outbound);
    wire.socket.write(`CONNECT 127.0.0.1:${server.address().port} HTTP/1.1\r\n\r\n\x16early`);
    await eventually(() => expect(wire.received).toContain("early"));
    wire.socket.end();
    await wire.closed;
    expect(wire.received).toBe("HTTP/1.1 200 Connection Established\r\n\r\nfirst \x16early last");
    await expectIdle(topology.consumer);
  });

  it("names what it cannot reach", async () => {
    const nobody = `127.0.0.1:${await freePort()}`;
    expect((await proxied(`http://${nobody}/`)).error).toBe("producer-unreachable");
    expect(await sendRaw(topology.consumer.outbound, `CONNECT ${nobody} HTTP/1.1\r\n\r\n`)).toMatch(
      / 502 .*producer-unreachable/s,
    );
    for (const name of ["", "nobody", "__proto__", "constructor", "shopping"]) {
      expect(await call(`${topology.consumer.outbound}/${name}/x`)).toMatchObject({
        status: 404,
        error: "unknown-producer",
      });
    }
  });

  it("lets inbound reach nothing but its own app", async () => {
    const other = await startApp((_, response) => response.end());
    const host = `127.0.0.1:${other.port}`;
    await call(topology.producer.inbound, { path: `${other.url}/plain/a` });
    await call(`${topology.producer.inbound}//${host}/plain/b`, { headers: { Host: host } });
    expect(await sendRaw(topology.producer.inbound, `CONNECT ${host} HTTP/1.1\r\n\r\n`)).toMatch(
      /^HTTP\/1.1 400 /,
    );
    expect(topology.app.seen.map(({ url }) => url)).toEqual(["/plain/a", `//${host}/plain/b`]);
    expect(other.seen).toEqual([]);
  });

  it.each([
    ["no request line", "\x16\x03\x01 hello\r\n\r\n", "bad-request"],
    [
      "two framings",
      "POST /plain/x HTTP/1.1\r\nContent-Length: 3\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
      "bad-request",
    ],
    ["two hosts", "GET /plain/x HTTP/1.0\r\nHost: a\r\nHost: b\r\n\r\n", "bad-request"],
    ["endless headers", `GET /plain/x HTTP/1.1\r\nX: ${"a".repeat(65_600)}\r\n\r\n`, "headers-too-large"],
    ["a later protocol", "GET /plain/x HTTP/1.0\r\nKeyshift-Via: 2 abc\r\n\r\n", "unsupported-protocol"],
  ])("refuses a request with %s by name", async (_, bytes, code) => {
    expect(await sendRaw(topology.producer.inbound, bytes)).toContain(`Keyshift-Error: ${code}\r\n`);
    expect(topology.app.seen).toEqual([]);
  });
}
