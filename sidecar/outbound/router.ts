// Decides where a request to the outbound port goes. An app names a producer in one of two ways: by the first
// segment of the path, if it calls the sidecar's base URL, or by the host, if it is proxied or captured.
import type { Socket } from "node:net";
import { LRUCache } from "lru-cache";
import { type Address, isLoopback } from "../../src/util/addresses.js";
import { SidecarError } from "../errors.js";
import type { ProxyContext } from "../exchange/context.js";
import { hostnameOf, normalizeAuthority, type RequestTarget, stripPathPrefix } from "../transport/target.js";
import { Upstream } from "../transport/upstream.js";
import type { RemoteProducer } from "./producer.js";
import type { ProducerRoute } from "./route.js";

/** An app that calls more hosts than this at once only loses some connection reuse. */
const MAX_OTHER_HOSTS = 256;

/** iptables redirects a connection to loopback, but leaves it the source address that it had for the real host. */
function isCaptured({ localAddress, remoteAddress }: Socket): boolean {
  return localAddress !== remoteAddress && isLoopback(localAddress) && !isLoopback(remoteAddress);
}

export class OutboundRouter {
  readonly #context: ProxyContext;
  readonly #producers: ReadonlyMap<string, RemoteProducer>;
  readonly #listener: Address;
  readonly #usualAuthority: string;
  /** Producers' names by the hosts that `--host` gives them. */
  readonly #aliases: Map<string, string>;
  readonly #otherHosts = new LRUCache<string, Upstream>({
    max: MAX_OTHER_HOSTS,
    dispose: (upstream) => upstream.closeConnections(),
  });

  constructor(context: ProxyContext, producers: ReadonlyMap<string, RemoteProducer>, listener: Address) {
    this.#context = context;
    this.#producers = producers;
    this.#listener = listener;
    this.#usualAuthority = `127.0.0.1:${listener.port}`;
    this.#aliases = new Map(context.settings.host.map(([name, host]) => [host.toLowerCase(), name]));
  }

  /** The route to a producer, or the upstream of any other host. `proxied` says that the app uses us as its proxy. */
  route(target: RequestTarget, socket: Socket, proxied: boolean): ProducerRoute | Upstream {
    const { scheme = "http", authority, path } = target;
    if (authority === undefined || this.#isListener(authority))
      return this.#routeByPath(target) ?? this.#refuse();
    const byHost = this.#routeByHost(scheme, authority, path);
    if (byHost !== undefined) return byHost;
    if (proxied || isCaptured(socket)) return this.#upstreamAt(scheme, authority, false);
    // This may be the base URL under another name, as through a published port or with the app's own Host header.
    const byPath = this.#routeByPath(target);
    return (
      byPath ??
      (isLoopback(socket.localAddress) ? this.#upstreamAt(scheme, authority, false) : this.#refuse())
    );
  }

  /** Whether plain requests to this host may be for a producer. */
  mayBeProducer(authority: string): boolean {
    const normal = normalizeAuthority(authority);
    return (
      this.#isListener(authority) ||
      this.#producerNamed(normal) !== undefined ||
      [...this.#producers.values()].some(({ instances }) => instances.at(normal))
    );
  }

  #isListener(authority: string): boolean {
    if (authority === this.#usualAuthority) return true;
    const hostname = hostnameOf(authority).toLowerCase();
    if (Number(authority.slice(hostname.length + 1) || 80) !== this.#listener.port) return false;
    return isLoopback(hostname) || hostname === this.#listener.host;
  }

  #routeByPath({ authority = this.#usualAuthority, path }: RequestTarget): ProducerRoute | undefined {
    let end = 1;
    while (end < path.length && path[end] !== "/" && path[end] !== "?") end += 1;
    const producer = this.#producers.get(path.slice(1, end));
    if (producer === undefined) return undefined;
    const target = path[end] === "/" ? path.slice(end) : `/${path.slice(end)}`;
    const prefix = path.slice(0, end);
    return {
      producer,
      target,
      origin: `http://${authority}`,
      prefix,
      host: undefined,
      fallback: undefined,
      neighbours: this.#producers,
    };
  }

  #routeByHost(scheme: string, host: string, path: string): ProducerRoute | undefined {
    const authority = normalizeAuthority(host, scheme);
    const origin = `${scheme}://${host}`;
    // Several producers may share a gateway's address, so the longest path prefix wins.
    let best: ProducerRoute | undefined;
    for (const producer of this.#producers.values()) {
      const prefix = producer.instances.at(authority)?.prefix;
      if (prefix === undefined || prefix.length <= (best?.prefix.length ?? -1)) continue;
      const target = stripPathPrefix(prefix, path);
      if (target !== undefined) best = { producer, target, origin, prefix, host, fallback: undefined };
    }
    if (best !== undefined) return best;
    const producer = this.#producerNamed(authority);
    const fallback = (): Upstream => this.#upstreamAt(scheme, host, true);
    return producer && { producer, target: path, origin, prefix: "", host, fallback };
  }

  #producerNamed(authority: string): RemoteProducer | undefined {
    const hostname = hostnameOf(authority).replace(/\.$/, "");
    const withPort = hostnameOf(authority) === authority ? `${authority}:80` : authority;
    const aliased = this.#aliases.get(withPort) ?? this.#aliases.get(hostname);
    if (aliased !== undefined) return this.#producers.get(aliased);
    return (
      this.#producers.get(hostname) ??
      [...this.#producers.values()].find(({ name }) => name.toLowerCase() === hostname)
    );
  }

  /** Producers get connections of their own, as only they are shown the client certificate. */
  #upstreamAt(scheme: string, authority: string, isProducer: boolean): Upstream {
    const url = `${scheme}://${authority}`;
    const key = isProducer ? `producer ${url}` : url;
    let upstream = this.#otherHosts.get(key);
    if (upstream === undefined) {
      if (/[/\\?#@]/.test(authority) || !URL.canParse(url))
        throw new SidecarError("bad-request", "The host is malformed.");
      const { settings, dialer } = this.#context;
      upstream = new Upstream(url, settings, dialer, { isProducer, forbidden: [this.#listener] });
      this.#otherHosts.set(key, upstream);
    }
    return upstream;
  }

  #refuse(): never {
    const known = [...this.#producers.keys()].join(", ") || "none";
    throw new SidecarError("unknown-producer", `The path names no producer. This service uses: ${known}.`);
  }
}
