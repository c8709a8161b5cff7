// The http-proxy contenders. Arguments: the port, the origin, and `rewrite` or `pass`.
import { Agent, createServer, type IncomingMessage } from "node:http";
import { Readable } from "node:stream";
import httpProxy from "http-proxy";
import { type Names, rewrite, TO_CONSUMER, TO_PRODUCER } from "./workload.js";

const [port, target, mode] = process.argv.slice(2);
const proxy = httpProxy.createProxyServer({ target, agent: new Agent({ keepAlive: true }) });

function rewriteBody(message: IncomingMessage, names: Names, then: (body: Buffer) => void): void {
  const chunks: Buffer[] = [];
  message.on("data", (chunk: Buffer) => chunks.push(chunk));
  message.on("end", () => {
    const body = Buffer.from(rewrite(Buffer.concat(chunks).toString(), names));
    message.headers["content-length"] = String(body.length);
    then(body);
  });
}

proxy.on("error", (_error, _request, response) => response.destroy());
proxy.on("proxyRes", (answer, request, response) => {
  if (mode !== "rewrite" || request.method !== "GET" || request.url === "/up") return;
  rewriteBody(answer, TO_CONSUMER, (body) =>
    response.writeHead(answer.statusCode ?? 502, answer.headers).end(body),
  );
});

createServer((request, response) => {
  if (mode !== "rewrite" || request.url === "/up") proxy.web(request, response);
  else if (request.method === "GET") proxy.web(request, response, { selfHandleResponse: true });
  else
    rewriteBody(request, TO_PRODUCER, (body) =>
      proxy.web(request, response, { buffer: Readable.from([body]) }),
    );
}).listen(Number(port), "127.0.0.1");
