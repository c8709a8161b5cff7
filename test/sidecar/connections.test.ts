// How connections to servers are shared, retired and kept apart, through an outbound and an inbound listener.
import dns from "node:dns";
import { once } from "node:events";
import { Agent, createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { withForwardedPeer } from "../../sidecar/transport/forwarded.js";
import { call, startApp } from "../support/http.js";
import { connectionLogin, serve, startProxy } from "../support/proxy.js";
import { eventually } from "../support/sidecar.js";

/** Each `caller()` has one connection to outbound, which takes its calls to inbound as to any other host. */
async function chain(app: string, flags = {}) {
  const sidecar = await startProxy(app, flags);
  const caller = () => {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    onTestFinished(() => agent.destroy());
    const send = (headers = {}, options = {}) =>
      call(sidecar.outbound, { path: `${sidecar.inbound}/x`, agent, headers, ...options });
    return Object.assign(send, { close: () => agent.destroy() });
  };
  return { ...sidecar, caller };
}

describe("--max-connection-age", () => {
  it("replaces busy connections without losing or repeating a write", async () => {
    const ports = new Set();
    const app = await startApp(({ body }, response) => {
      ports.add(response.socket.remotePort);
      response.end(body);
    });
    const { caller, gauge } = await chain(app.url, { "max-connection-age": "20ms" });
    let sent = 0;
    const write = async (send) => {
      while (ports.size < 20) {
        const body = String(sent++);
        expect(await send({}, { body })).toMatchObject({ status: 200, body });
      }
    };
    await Promise.all([caller(), caller(), caller()].map(write));
    expect(app.seen).toHaveLength(sent);
    expect(await gauge("keyshift_retries_total")).toBe(0);
  });

  it("lets a call outlast its connection's age, and closes the connection then", async () => {
    let closed: Promise<unknown>;
    const app = await startApp(async (_, response) => {
      closed = once(response.socket, "close");
      response.write("slow ");
      await sleep(80);
      response.end("answer");
    });
    app.server.keepAliveTimeout = 600_000;
    const { caller } = await chain(app.url, { "max-connection-age": "10ms" });
    expect((await caller()()).body).toBe("slow answer");
    await closed;
  });

  it.each(["0", "10m"])("at %s leaves one connection to serve callers in turn", async (age) => {
    const app = await startApp((_, response) => response.end(String(response.socket.remotePort)));
    const { caller } = await chain(app.url, { "max-connection-age": age });
    const first = await caller()({ Authorization: "Bearer a" });
    await sleep(20);
    expect((await caller()()).body).toBe(first.body);
  });

  it("lets steady calls follow a name to its new address", async () => {
    const named = (name: string) => createServer((_, response) => response.end(name));
    const port = Number(new URL(await serve(named("old"), { host: "127.0.0.2" })).port);
    await serve(named("new"), { host: "127.0.0.3", port });
    const { inbound } = await startProxy(`http://shop.test:${port}`, { "max-connection-age": "50ms" });
    let address = "127.0.0.2";
    const lookup = vi
      .spyOn(dns, "lookup")
      .mockImplementation((_, { all }, done) =>
        process.nextTick(done, null, all ? [{ address, family: 4 }] : address, 4),
      );
    onTestFinished(() => lookup.mockRestore());
    expect((await call(inbound)).body).toBe("old");
    address = "127.0.0.3";
    await eventually(async () => expect((await call(inbound)).body).toBe("new"));
  });
});

describe("a connection that is logged in", () => {
  it.each([
    ["NTLM", "Authorization", 401],
    ["negotiate", "Authorization", 401],
    ["NTLM", "Proxy-Authorization", 407],
  ])("by %s in %s serves its caller alone, past its age and idle time", async (scheme, header, refusal) => {
    const app = await startApp(connectionLogin(scheme, refusal === 407));
    app.server.keepAliveTimeout = 0;
    const { caller, inbound, gauge } = await chain(app.url, {
      "max-connection-age": "30ms",
      "upstream-idle-timeout": "30ms",
    });
    const [ann, bob] = [caller(), caller()];
    for (const user of [ann, bob]) expect((await user({ [header]: `${scheme} hello` })).status).toBe(refusal);
    expect((await ann({ [header]: `${scheme} ann` })).body).toBe("ann");
    expect((await bob({ [header]: `${scheme} bob` })).body).toBe("bob");
    expect((await caller()({}, { headers: { Connection: "close" } })).status).toBe(refusal);
    expect((await call(inbound)).status).toBe(refusal);
    await sleep(80);
    expect((await ann({}, { method: "HEAD" })).status).toBe(200);
    expect((await ann()).body).toBe("ann");
    expect((await bob()).body).toBe("bob");
    for (const user of [ann, bob]) user.close();
    await eventually(async () => expect(await gauge("keyshift_open_connections")).toBe(0));
  });

  it("in one leg is not handed on when its caller leaves", async () => {
    const app = await startApp(({ headers }, response) => {
      response.socket.user ??= headers.authorization;
      response.end(response.socket.user ?? "nobody");
    });
    const { caller } = await chain(app.url);
    const ann = caller();
    expect((await ann({ Authorization: "Negotiate ann" })).body).toBe("Negotiate ann");
    ann.close();
    await sleep(20);
    expect((await caller()()).body).toBe("nobody");
  });

  it("is kept apart from the server's first challenge on", async () => {
    const app = await startApp((_, response) =>
      response
        .writeHead(401, { "WWW-Authenticate": 'Basic realm="a", NTLM' })
        .end(String(response.socket.remotePort)),
    );
    const { caller } = await chain(app.url);
    const [ann, bob] = [caller(), caller()];
    const ports = [];
    for (const user of [ann, bob, ann, bob]) {
      ports.push((await user()).body);
      await sleep(5);
    }
    expect(ports.slice(2)).toEqual(ports.slice(0, 2));
    expect(ports[0]).not.toBe(ports[1]);
  });

  it("is no reason to pass other proxy credentials on", async () => {
    const app = await startApp((_, response) => response.end());
    await (await chain(app.url)).caller()({ "Proxy-Authorization": "Basic YTpi" });
    expect(app.seen[0].headers).not.toHaveProperty("proxy-authorization");
  });
});

describe("who is calling", () => {
  const echo = () =>
    startApp(({ headers }, response) =>
      response.end(
        JSON.stringify([response.socket.remoteAddress, headers["x-forwarded-for"], headers.forwarded]),
      ),
    );
  const ask = async (url: string, headers = {}, options = { localAddress: "127.0.0.9" }) =>
    JSON.parse((await call(url, { headers, ...options })).body);
  const flags = { forwarded: true, "app-source": "127.0.0.6" };

  it("is not told without the flags", async () => {
    const { inbound } = await startProxy((await echo()).url);
    expect(await ask(inbound, { "X-Forwarded-For": "a" })).toEqual(["127.0.0.1", "a", null]);
  });

  it.each([
    [{}, "127.0.0.9", null],
    [{ "x-forwarded-for": ["192.0.2.1", "192.0.2.2"] }, "192.0.2.1, 192.0.2.2, 127.0.0.9", null],
    [{ "X-Forwarded-For": "192.0.2.1", Connection: "X-Forwarded-For" }, "127.0.0.9", null],
    [{ Forwarded: 'for="a,b";proto=https' }, "127.0.0.9", 'for="a,b";proto=https, for=127.0.0.9'],
    [{ Forwarded: 'for=192.0.2.1;by="' }, "127.0.0.9", "for=127.0.0.9"],
  ])("comes last after %j", async (headers, chain, forwarded) => {
    const { inbound } = await startProxy((await echo()).url, flags);
    expect(await ask(inbound, headers)).toEqual(["127.0.0.6", chain, forwarded]);
  });

  it("is told of an upgrade, and to an app that is called by name", async () => {
    const app = await echo();
    const { inbound } = await startProxy(`http://localhost:${app.port}`, flags);
    const upgrade = { Connection: "Upgrade", Upgrade: "websocket", "X-Forwarded-For": "192.0.2.1" };
    expect(await ask(inbound, upgrade)).toEqual(["127.0.0.6", "192.0.2.1, 127.0.0.9", null]);
  });

  it("is not told to the hosts that outbound calls", async () => {
    const app = await echo();
    const { outbound } = await startProxy(app.url, flags);
    expect(await ask(outbound, {}, { path: `${app.url}/` })).toEqual(["127.0.0.1", null, null]);
  });

  it.each([
    ["2001:db8::1", "2001:db8::1", 'for="[2001:db8::1]"'],
    ["fe80::1%eth0", "fe80::1", 'for="[fe80::1]"'],
    ["::ffff:192.0.2.1", "192.0.2.1", "for=192.0.2.1"],
  ])("is spelt right for the peer %s", (peer, chain, element) => {
    expect(withForwardedPeer(["Forwarded", "for=a"], peer)).toEqual([
      ...["X-Forwarded-For", chain],
      ...["Forwarded", `for=a, ${element}`],
    ]);
  });
});
