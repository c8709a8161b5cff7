import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { RegistryClient, RegistryError } from "../../registry-client/index.js";
import { labelOf } from "../../src/contract/label.js";
import { A, B, service } from "../support/signatures.js";

async function clientOf(listener: RequestListener, { path = "", ...options } = {}) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`;
  return new RegistryClient({ url, ...options });
}

test("it keeps a path prefix, escapes names and sends the token", async () => {
  const client = await clientOf(
    ({ url, headers }, response) => response.end(JSON.stringify({ labels: [url, headers.authorization] })),
    { path: "/keyshift", token: "secret", env: "a/b" },
  );
  const [url, authorization] = await client.labels("c?d");
  expect({ url, authorization }).toEqual({
    url: "/keyshift/v1/environments/a%2Fb/services/c%3Fd/labels",
    authorization: "Bearer secret",
  });
});

test("a contract that does not fit its label is never returned", async () => {
  const [asked, sent] = [A, B].map((fields) => service("shop", fields).signature.provides);
  const client = await clientOf((_request, response) => response.end(JSON.stringify(sent)));
  await expect(client.contract(labelOf(asked))).rejects.toMatchObject({ code: "bad-answer" });
});

test.each([
  [200, "{}", false],
  [200, "null", false],
  [404, "Not Found", false],
  [502, "<html>", true],
])("another server's %i %s is not taken for an answer", async (status, body, transient) => {
  const client = await clientOf((_request, response) => response.writeHead(status).end(body));
  await expect(client.producer("shop")).rejects.toMatchObject({ code: "bad-answer", status, transient });
});

test.each<[string, RequestListener]>([
  ["never answers", () => {}],
  ["stalls in the body", (_request, response) => response.write("{")],
  ["hangs up", (request) => request.socket.destroy()],
])("a registry that %s is unreachable", async (_name, listener) => {
  const failure = await (await clientOf(listener, { timeoutMs: 100 })).status().catch((error) => error);
  expect(failure).toBeInstanceOf(RegistryError);
  expect(failure).toMatchObject({ code: "unreachable", transient: true });
});

test("a signal ends a call early", async () => {
  const abort = new AbortController();
  const client = await clientOf(() => abort.abort());
  const joining = client.join({ ...service("shop", A), instance: "one" }, { signal: abort.signal });
  await expect(joining).rejects.toMatchObject({ code: "unreachable" });
});
