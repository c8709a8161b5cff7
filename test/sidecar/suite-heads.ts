import { expect, it } from "vitest";
import { call, json, open, read, sendRaw } from "../support/http.js";
import { type CallCase, caller, type Topology } from "./topology.js";

export function headSuite(topology: Topology, callCase: CallCase) {
  const { rewritten, path, appPath, appField } = callCase;
  const send = caller(callCase);

  it("keeps repeated header lines and bytes outside ASCII", async () => {
    const disposition = Buffer.from('attachment; filename="größe 中.json"').toString("latin1");
    const lines = [
      "Set-Cookie",
      "a=1",
      "Content-Disposition",
      disposition,
      "Set-Cookie",
      "b=2, c",
      "set-cookie",
      "a=1",
    ];
    const body = Buffer.from(`{"${appField}":1}`);
    for (const framing of [["Content-Length", String(body.length)], []]) {
      topology.app.handle = (_, response) =>
        response
          .writeHead(200, "Quite Fine", [...lines, "Content-Type", "application/json", ...framing])
          .end(body);
      const answer = await send({
        body: '{"amount":1}',
        headers: { "X-Many": ["1", "2"], "X-Name": disposition },
      });
      expect(answer.rawHeaders.slice(0, lines.length)).toEqual(lines);
      expect(answer.statusMessage).toBe("Quite Fine");
    }
    expect(topology.app.seen[0].rawHeaders.join("\n")).toContain(
      `X-Many\n1\nX-Many\n2\nX-Name\n${disposition}`,
    );
  });

  it("keeps the encoding, repeats and order of a target", async () => {
    await send({}, "/a%2Fb%c3%a9?c=fr&q=x+y%20z&c=es&&flag");
    expect(topology.app.seen[0].url).toBe(
      `${appPath}/a%2Fb%c3%a9?c=fr&${rewritten ? "query" : "q"}=x+y%20z&c=es&&flag`,
    );
    for (const target of ["/a//b", "/a/../b/./c?", "//x"]) {
      await call(callCase.base() + target, { headers: callCase.pin() });
      expect(topology.app.seen.at(-1)?.url).toBe(target);
    }
  });

  it("rewrites Location and Link so that following them works", async () => {
    const query = rewritten ? "query" : "q";
    const spellings = (host: string) => [
      `http://${host}${appPath}/y?${query}=1`,
      `${topology.app.url}${appPath}/y?${query}=1`,
      `//${host}${appPath}/y?${query}=1`,
      `${appPath}/y?${query}=1`,
      `..${appPath}/y?${query}=1`,
      `y?${query}=1`,
    ];
    const foreign = `<http://elsewhere.test${appPath}/y>; title="<${appPath}/y>"`;
    for (const index of spellings("").keys()) {
      topology.app.handle = ({ headers }, response) => {
        const url = spellings(headers.host)[index];
        response.writeHead(303, { Location: `${url}#top`, Link: `<${url}>; rel="next", ${foreign}` }).end();
      };
      const { status, headers } = await send();
      const follow = (url: string) => new URL(url, `${callCase.base()}${path}/x`).href;
      expect(status).toBe(303);
      expect(follow(headers.location)).toBe(`${callCase.base()}${path}/y?q=1#top`);
      expect(follow(/<(.*?)>/.exec(headers.link)[1])).toBe(`${callCase.base()}${path}/y?q=1`);
      expect(headers.link).toContain(foreign);
    }
    expect(topology.app.seen).toHaveLength(spellings("").length);
  });

  it("completes a call with Expect: 100-continue and a 103", async () => {
    topology.app.handle = (seen, response) => {
      response.writeEarlyHints({ link: "</style.css>; rel=preload" });
      json(response, seen.body);
    };
    const headers = { ...callCase.pin(), Expect: "100-continue", "Content-Type": "application/json" };
    const { request, response } = open(`${callCase.base()}${path}/x`, { method: "POST", headers });
    request.on("continue", () => request.end('{"amount":1}'));
    expect(await read(await response)).toMatchObject({ status: 200, body: '{"amount":1}' });
  });

  it("serves a request that offers h2c as an ordinary call", async () => {
    const headers = { Connection: "Upgrade, HTTP2-Settings", Upgrade: "h2c", "HTTP2-Settings": "AAEAAEAA" };
    expect(await send({ body: '{"amount":1}', headers })).toMatchObject({
      status: 200,
      body: '{"amount":1}',
    });
    expect((await send({ headers })).status).toBe(200);
    expect(topology.app.seen[0].rawHeaders.join()).not.toMatch(/upgrade|http2/i);
  });

  it("drops hop-by-hop headers and keeps the others", async () => {
    const kept = { traceparent: "00-1-2-01", authorization: "Bearer t", cookie: "a=1", constructor: "c" };
    const dropped = {
      "x-hop": "1",
      te: "trailers",
      "keep-alive": "timeout=9",
      "proxy-connection": "keep-alive",
    };
    topology.app.handle = (_, response) =>
      json(response, "{}", 200, { Connection: "X-Back", "X-Back": "1", "X-Kept": "1" });
    const answer = await send({ headers: { ...kept, ...dropped, Connection: "keep-alive, X-Hop" } });
    const { host, connection, ...rest } = topology.app.seen[0].headers;
    expect(rest).toEqual(kept);
    expect(answer.headers["x-back"]).toBeUndefined();
    expect(answer.headers["x-kept"]).toBe("1");
  });

  it("does not retry when the app itself sends a rejection, and passes on none of its Keyshift headers", async () => {
    const forged = {
      "Keyshift-Rejected": "label",
      "Keyshift-Label": `k1-${"0".repeat(32)}`,
      "Keyshift-Error": "loop",
    };
    topology.app.handle = (_, response) => json(response, "{}", 412, forged);
    const { status, headers } = await send({ body: '{"amount":1}' });
    expect(status).toBe(412);
    expect(topology.app.seen).toHaveLength(1);
    expect(topology.app.seen[0].rawHeaders.join()).not.toMatch(/keyshift/i);
    for (const [name, value] of Object.entries(forged)) expect(headers[name.toLowerCase()]).not.toBe(value);
  });

  it("answers HTTP/1.0 and pipelined requests, in order", async () => {
    topology.app.handle = ({ url }, response) =>
      response
        .writeHead(200, { "Content-Type": "application/json", Trailer: "X-Took" })
        .end(`{"${appField}":${url.at(-1)}}`);
    const pin = Object.entries(callCase.pin()).map(([name, value]) => `${name}: ${value}\r\n`);
    const prefix = new URL(callCase.base()).pathname.replace(/\/$/, "");
    const get = (n: number, version: string) => `GET ${prefix}${path}/${n} HTTP/${version}\r\n${pin}\r\n`;
    const received = await sendRaw(callCase.base(), get(1, "1.1") + get(2, "1.1") + get(3, "1.0"));
    expect(received.match(/"amount":\d/g)).toEqual(['"amount":1', '"amount":2', '"amount":3']);
    expect(received).toMatch(/\r\n\r\n\{"amount":3\}$/);
  });
}
