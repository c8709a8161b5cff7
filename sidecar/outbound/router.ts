import type { Socket } from "node:net";
import { LRUCache } from "lru-cache";
import type { Traffic } from "../call/traffic.js";
import { SidecarError } from "../errors.js";
import { isLoopback } from "../http/network.js";
import { hostnameOf, normalAuthority, type Target, under } from "../http/target.js";
import { Upstream } from "../http/upstream.js";
import type { Address } from "../settings.js";
import type { Producer } from "./producer.js";
import type { Way } from "./way.js";

/** An app that calls more hosts than this at once only loses some connection reuse. */
const MAX_OTHER_HOSTS = 256;

/** A redirect sends a connection to loopback, but leaves it the source address of its first destination. */
function isCaptured({ localAddress, remoteAddress }: Socket): boolean {
  return localAddress !== remoteAddress && isLoopback(localAddress) && !isLoopback(remoteAddress);
}

/** Decides where a request to the outbound port is meant to go. */
export class Router {
  /** Maps, as producers and hosts may have any name. */
  readonly producers = new Map<string, Producer>();
  readonly #traffic: Traffic;
  readonly #own: Address;
  readonly #ownAuthority: string;
  readonly #aliases: Map<string, string>;
  readonly #others = new LRUCache<string, Upstream>({
    max: MAX_OTHER_HOSTS,
    dispose: (other) => other.release(),
  });

  constructor(traffic: Traffic, own: Address) {
    this.#traffic = traffic;
    this.#own = own;
    this.#ownAuthority = `127.0.0.1:${own.port}`;
    this.#aliases = new Map(traffic.settings.hosts.map(([name, host]) => [host.toLowerCase(), name]));
  }

  /** A producer's way, or the upstream of a host that is none. `proxied` says that the app named the host on purpose. */
  route(target: Target, socket: Socket, proxied: boolean): Way | Upstream {
    const { scheme = "http", authority, path } = target;
    if (authority === undefined || this.isOwn(authority)) return this.#byPath(target) ?? this.#refuse();
    const named = this.#byHost(scheme, authority, path);
    if (named !== undefined) return named;
    if (proxied || isCaptured(socket)) return this.#other(scheme, authority);
    // The base URL under another name, as through a published port or with a Host header of the app's own.
    return (
      this.#byPath(target) ??
      (isLoopback(socket.localAddress) ? this.#other(scheme, authority) : this.#refuse())
    );
  }

  isOwn(authority: string): boolean {
    if (authority === this.#ownAuthority) return true;
    const hostname = hostnameOf(authority).toLowerCase();
    if (Number(authority.slice(hostname.length + 1) || 80) !== this.#own.port) return false;
    return isLoopback(hostname) || hostname === this.#own.host;
  }

  /** Whether plain requests to this host may be for a producer. */
  knows(authority: string): boolean {
    const normal = normalAuthority(authority);
    return (
      this.#named(normal) !== undefined ||
      [...this.producers.values()].some(({ addresses }) => addresses.at(normal))
    );
  }

  #refuse(): never {
    const known = [...this.producers.keys()].join(", ") || "none";
    throw new SidecarError("unknown-producer", `The path names no producer. This service uses: ${known}.`);
  }

  #byPath({ authority = this.#ownAuthority, path }: Target): Way | undefined {
    let end = 1;
    while (end < path.length && path[end] !== "/" && path[end] !== "?") end += 1;
    const producer = this.producers.get(path.slice(1, end));
    if (producer === undefined) return undefined;
    const target = path[end] === "/" ? path.slice(end) : `/${path.slice(end)}`;
    return {
      producer,
      target,
      origin: `http://${authority}`,
      prefix: path.slice(0, end),
      host: undefined,
      direct: undefined,
    };
  }

  #named(authority: string): Producer | undefined {
    const hostname = hostnameOf(authority).replace(/\.$/, "");
    const withPort = hostnameOf(authority) === authority ? `${authority}:80` : authority;
    const name = this.#aliases.get(withPort) ?? this.#aliases.get(hostname);
    if (name !== undefined) return this.producers.get(name);
    return (
      this.producers.get(hostname) ??
      [...this.producers.values()].find((each) => each.name.toLowerCase() === hostname)
    );
  }

  #byHost(scheme: string, host: string, path: string): Way | undefined {
    const authority = normalAuthority(host, scheme);
    const origin = `${scheme}://${host}`;
    // Several producers may share a gateway, each under its own prefix.
    let best: Way | undefined;
    for (const producer of this.producers.values()) {
      const prefix = producer.addresses.at(authority)?.prefix;
      const target = prefix === undefined ? undefined : under(prefix, path);
      if (prefix === undefined || target === undefined || prefix.length <= (best?.prefix.length ?? -1))
        continue;
      best = { producer, target, origin, prefix, host, direct: undefined };
    }
    const producer = best === undefined ? this.#named(authority) : undefined;
    if (producer === undefined) return best;
    return {
      producer,
      target: path,
      origin,
      prefix: "",
      host,
      direct: () => this.#other(scheme, host, true),
    };
  }

  #other(scheme: string, authority: string, isProducer = false): Upstream {
    const url = `${scheme}://${authority}`;
    // Only producers are shown the client certificate.
    const key = isProducer ? `producer ${url}` : url;
    let upstream = this.#others.get(key);
    if (upstream === undefined) {
      if (/[/\\?#@]/.test(authority) || !URL.canParse(url))
        throw new SidecarError("bad-request", "The host is malformed.");
      const { network, settings } = this.#traffic;
      upstream = new Upstream(url, network, {
        tls: isProducer ? settings.producerTls : {},
        forbidden: [this.#own],
      });
      this.#others.set(key, upstream);
    }
    return upstream;
  }
}
