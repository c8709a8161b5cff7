import { isIP } from "node:net";
import { hostnameOf } from "../transport/target.js";
import type { Upstream } from "../transport/upstream.js";
import type { RemoteProducer } from "./producer.js";

/** Which producer a request is for, and how the app named it. */
export interface ProducerRoute {
  readonly producer: RemoteProducer;
  /** The path and query without `prefix`. */
  readonly target: string;
  /** The origin and path prefix by which the app reaches the producer. */
  readonly origin: string;
  readonly prefix: string;
  /** The host that the app named, unless it called the sidecar by its base URL. */
  readonly host: string | undefined;
  /** That host as an upstream, for a producer with no known address. */
  readonly fallback: (() => Upstream) | undefined;
  /** If the app called the base URL: all the producers that it reaches there, by name. */
  readonly neighbours?: ReadonlyMap<string, RemoteProducer>;
}

/** The app's `Host` is kept, unless the upstream has a name that TLS or an ingress depends on. */
export function hostHeaderFor({ host }: ProducerRoute, { url }: Upstream): string | undefined {
  if (host === undefined || url.protocol === "https:") return undefined;
  const keeps = url.hostname === hostnameOf(host) || url.hostname.startsWith("[") || isIP(url.hostname) !== 0;
  return keeps ? host : undefined;
}
