import { packagePath } from "../../src/contract/package-path.js";
import { type Registry, signatureFile } from "./keyshift.js";
import { startNginxProxy } from "./nginx.js";
import { freePort, PROXY_CORE, Server } from "./processes.js";
import { catalogDocument } from "./workload.js";

export interface Running {
  url: string;
  /** The processes whose CPU and memory count. */
  servers: Server[];
}

export interface Contender {
  name: string;
  rewrites: boolean;
  start(origin: { server: Server; url: string }, registry: Registry): Promise<Running>;
}

function nginx(name: string, rewrites: boolean): Contender {
  const start = async (origin: { url: string }): Promise<Running> => {
    const { server, url } = await startNginxProxy(origin.url, rewrites);
    return { url, servers: [server] };
  };
  return { name, rewrites, start };
}

function httpProxy(name: string, rewrites: boolean): Contender {
  const start = async (origin: { url: string }): Promise<Running> => {
    const port = await freePort();
    const script = packagePath("dist/bench/proxy/http-proxy-server.js");
    const server = new Server(
      PROXY_CORE,
      process.execPath,
      script,
      String(port),
      origin.url,
      rewrites ? "rewrite" : "pass",
    );
    return {
      url: `http://127.0.0.1:${port}`,
      servers: [await server.answering(`http://127.0.0.1:${port}/up`)],
    };
  };
  return { name, rewrites, start };
}

function keyshift(name: string, service: string, rewrites: boolean, withInbound: boolean): Contender {
  const start = async (origin: { url: string }, registry: Registry): Promise<Running> => {
    const producer = signatureFile({ service, sidecar: withInbound, provides: catalogDocument("producer") });
    const consumer = signatureFile({
      service: `${service}-consumer`,
      uses: { [service]: { spec: catalogDocument(rewrites ? "consumer" : "producer") } },
    });
    await registry.deploy(producer);
    const front = withInbound ? await registry.sidecar(PROXY_CORE, producer, "--app", origin.url) : undefined;
    const { server, outbound } = await registry.sidecar(
      PROXY_CORE,
      consumer,
      "--producer",
      `${service}=${front?.inbound ?? origin.url}`,
    );
    return {
      url: `${outbound}/${service}`,
      servers: front === undefined ? [server] : [server, front.server],
    };
  };
  return { name, rewrites, start };
}

export const CONTENDERS: Contender[] = [
  { name: "direct", rewrites: false, start: async ({ server, url }) => ({ url, servers: [server] }) },
  nginx("nginx", false),
  nginx("nginx with njs", true),
  httpProxy("http-proxy, passing through", false),
  httpProxy("http-proxy, rewriting", true),
  keyshift("Keyshift, untouched", "same", false, false),
  keyshift("Keyshift, rewriting", "changed", true, false),
  keyshift("Keyshift, both sidecars", "fronted", true, true),
];
