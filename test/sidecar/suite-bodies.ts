import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { json, open, read } from "../support/http.js";
import { type CallCase, caller, type Topology, watchMetric } from "./topology.js";

export function bodySuite(topology: Topology, callCase: CallCase) {
  const { rewritten, appField } = callCase;
  const send = caller(callCase);
  const inAppTerms = (text: string) => text.replace('"amount"', `"${appField}"`);

  it("keeps the text of every value", async () => {
    const body = '{"amount":9007199263392129,"x":1.0,"e":[],"o":{},"s":"\\u00e9\\/"}';
    expect((await send({ body })).body).toBe(body);
    expect(topology.app.seen[0].body).toBe(inAppTerms(body));
  });

  it.each(["[1,2]", '"text"', "null"])("takes %s as the root", async (body) => {
    topology.app.handle = (seen, response) => json(response, seen.body);
    expect(await send({ body })).toMatchObject({ status: 200, body });
  });

  it("keeps a character that is split across chunks, and counts lengths in bytes", async () => {
    const text = '{"name":"中文","amount":1}';
    const writeSplit = async (stream, bytes: Buffer) => {
      stream.write(bytes.subarray(0, 10));
      await sleep(10);
      stream.end(bytes.subarray(10));
    };
    topology.app.handle = (seen, response) =>
      writeSplit(response.setHeader("Content-Type", "application/json"), seen.bytes);
    const headers = { ...callCase.pin(), "Content-Type": "application/json" };
    const { request, response } = open(`${callCase.base()}${callCase.path}/x`, { method: "POST", headers });
    await writeSplit(request, Buffer.from(text));
    const answer = await read(await response);
    expect(topology.app.seen[0].body).toBe(inAppTerms(text));
    expect(answer.body).toBe(text);
    if (rewritten) expect(answer.headers["content-length"]).toBe(String(Buffer.byteLength(text)));
  });

  it("gives a chunked response with trailers one framing, and no stale digest", async () => {
    topology.app.handle = (_, response) => {
      response.writeHead(200, { "Content-Type": "application/json", Trailer: "X-Took, Digest" });
      response.write(inAppTerms('{"amount"'));
      response.addTrailers({ "X-Took": "3", Digest: "md5=x" });
      response.end(":1}");
    };
    const { body, headers, trailers } = await send();
    expect(body).toBe('{"amount":1}');
    expect(headers["content-length"]).toBeUndefined();
    expect(trailers).toEqual(rewritten ? { "x-took": "3" } : { "x-took": "3", digest: "md5=x" });
  });

  it("frames a response that announces trailers and sends none", async () => {
    topology.app.handle = (_, response) =>
      response
        .writeHead(200, { "Content-Type": "application/json", Trailer: "X-Took" })
        .end(inAppTerms('{"amount":1}'));
    expect(await send()).toMatchObject({ status: 200, body: '{"amount":1}' });
  });

  it.each(["Application/JSON; charset=UTF-8", "application/problem+json"])("recognises %s", async (type) => {
    topology.app.handle = (seen, response) => json(response, seen.body, 200, { "Content-Type": type });
    const answer = await send({ body: '{"amount":1}', headers: { "Content-Type": type } });
    expect(topology.app.seen[0]).toMatchObject({
      body: inAppTerms('{"amount":1}'),
      headers: { "content-type": type },
    });
    expect(answer).toMatchObject({ body: '{"amount":1}', headers: { "content-type": type } });
  });

  it.each([
    ["gzip", gzipSync],
    ["deflate", deflateSync],
    ["deflate", deflateRawSync],
    ["br", brotliCompressSync],
    ["gzip, br", (text: string) => brotliCompressSync(gzipSync(text))],
  ])("handles %s in both directions", async (coding, compress) => {
    const headers = { "Content-Encoding": coding };
    topology.app.handle = (_, response) => json(response, compress(inAppTerms('{"amount":2}')), 200, headers);
    const answer = await send({ body: compress('{"amount":1}'), headers });
    const [seen] = topology.app.seen;
    expect(seen.bytes).toEqual(rewritten ? Buffer.from('{"price":1}') : compress('{"amount":1}'));
    expect(answer.bytes).toEqual(rewritten ? Buffer.from('{"amount":2}') : compress('{"amount":2}'));
    for (const message of [seen, answer])
      expect(message.headers["content-encoding"]).toBe(rewritten ? undefined : coding);
  });

  it("passes a compressed body that needs no change as it came, and does not decode an empty one", async () => {
    const headers = { "Content-Encoding": "gzip" };
    topology.app.handle = (seen, response) => json(response, seen.bytes, 200, headers);
    for (const body of [gzipSync('{"name":"a"}'), Buffer.alloc(0)]) {
      expect(await send({ body, headers })).toMatchObject({
        status: 200,
        bytes: body,
        headers: { "content-encoding": "gzip" },
      });
    }
  });

  it("asks only for codings and parts that it can rewrite", async () => {
    await send({ headers: { "Accept-Encoding": "zstd, gzip;q=0.5", Range: "bytes=0-3" } });
    const { headers } = topology.app.seen[0];
    expect(headers["accept-encoding"]).toBe(rewritten ? "gzip;q=0.5" : "zstd, gzip;q=0.5");
    expect(headers.range).toBe(rewritten ? undefined : "bytes=0-3");
  });

  it("never passes off as converted what it cannot read", async () => {
    const zstd = { "Content-Encoding": "zstd" };
    topology.app.handle = (_, response) => json(response, "x", 200, zstd);
    expect((await send({ body: "x", headers: zstd })).error).toBe(rewritten ? "request-encoding" : undefined);
    expect((await send()).error).toBe(rewritten ? "response-encoding" : undefined);
    topology.app.handle = (_, response) => json(response, '{"pr', 206, { "Content-Range": "bytes 0-3/11" });
    expect((await send()).error).toBe(rewritten ? "response-unconvertible" : undefined);
    topology.app.handle = (_, response) => json(response, "not gzip", 200, { "Content-Encoding": "gzip" });
    expect((await send()).error).toBe(rewritten ? "response-malformed" : undefined);
  });

  it.each([
    [404, '{"missing":"a","blame":"b","cause":"c"}'],
    [409, '{"absent":"a","fault":"b","cause":"c"}'],
    [503, '{"absent":"a","blame":"b","reason":"c"}'],
  ])("converts a %i by the schema of that status", async (status, converted) => {
    const body = '{"absent":"a","blame":"b","cause":"c"}';
    topology.app.handle = (_, response) =>
      json(response, body, status, { "Content-Type": "application/problem+json" });
    expect(await send()).toMatchObject({ status, body: rewritten ? converted : body });
  });

  it("passes on an error whose body is not the JSON that it claims to be", async () => {
    topology.app.handle = (_, response) => json(response, "oops", 500);
    expect(await send()).toMatchObject({ status: 500, body: "oops", error: undefined });
  });

  it("names and counts malformed JSON only where it has to rewrite", async () => {
    const errors = await watchMetric(callCase.converter(), "keyshift_errors_total");
    topology.app.handle = (_, response) => json(response, '{"price":');
    const request = await send({ body: '{"amount":1,"secret' });
    expect(topology.app.seen).toHaveLength(rewritten ? 0 : 1);
    const response = await send();
    expect(request.status).toBe(rewritten ? 400 : 200);
    expect(response.status).toBe(rewritten ? 502 : 200);
    expect(await errors()).toBe(rewritten ? 2 : 0);
    if (!rewritten) return;
    expect(request.error).toBe("request-malformed");
    expect(response.error).toBe("response-malformed");
    expect(request.headers["content-type"]).toBe("application/problem+json");
    expect(JSON.parse(request.body)).toMatchObject({ status: 400, code: "request-malformed" });
    expect(request.body + JSON.stringify(callCase.converter().logs)).not.toContain("secret");
  });

  it.each([
    ["GET", 204],
    ["GET", 304],
    ["HEAD", 200],
  ])("answers %s with a %i and a length by headers alone", async (method, status) => {
    topology.app.handle = (_, response) =>
      response
        .writeHead(status, { "Content-Type": "application/json", ETag: '"1"', "Content-Length": 11 })
        .end();
    for (const _ of ["first", "on the same connections"]) {
      const answer = await send({ method });
      expect(answer).toMatchObject({ status, body: "", headers: { etag: '"1"' } });
      expect(answer.headers["content-length"]).toBe(method === "HEAD" && !rewritten ? "11" : undefined);
    }
    expect(topology.app.seen.map((seen) => `${seen.method} ${seen.url}`)).toEqual(
      Array(2).fill(`${method} ${callCase.appPath}/x`),
    );
  });

  it("keeps ETags working, and lets no digest go stale", async () => {
    const digestOf = (body: string) => `sha-256=:${createHash("sha256").update(body).digest("base64")}:`;
    const stored = inAppTerms('{"amount":1}');
    topology.app.handle = ({ headers }, response) => {
      if (headers["if-none-match"] === '"7"') response.writeHead(304).end();
      else if ((headers["if-match"] ?? '"7"') !== '"7"') response.writeHead(412).end();
      else json(response, stored, 200, { ETag: '"7"', "Content-Digest": digestOf(stored) });
    };
    const { headers, body } = await send();
    const digest = rewritten ? undefined : digestOf(body);
    expect(headers["content-digest"]).toBe(digest);
    expect((await send({ headers: { "If-None-Match": headers.etag } })).status).toBe(304);
    expect((await send({ body, headers: { "If-Match": '"6"' } })).status).toBe(412);
    expect(
      (await send({ body, headers: { "If-Match": headers.etag, "Content-Digest": digestOf(body) } })).status,
    ).toBe(200);
    expect(topology.app.seen.at(-1)?.headers["content-digest"]).toBe(digest);
  });
}
