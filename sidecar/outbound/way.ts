import { isIP } from "node:net";
import type { Answer } from "../call/attempt.js";
import type { Leg } from "../call/call.js";
import type { Terms } from "../contracts/local.js";
import type { Viewpoint } from "../http/links.js";
import { hostnameOf } from "../http/target.js";
import type { Upstream } from "../http/upstream.js";
import type { Producer } from "./producer.js";

/** How the app named a producer. */
export interface Way {
  producer: Producer;
  /** The target without `prefix`. */
  target: string;
  /** The origin and path prefix by which the app reaches the producer. */
  origin: string;
  prefix: string;
  /** The host that the app meant, unless it called the sidecar by its base URL. */
  host: string | undefined;
  /** That host as an address, for a producer that has no other. */
  direct: (() => Upstream) | undefined;
}

/** The app's `Host` is kept, unless the address is a name that TLS or an ingress depends on. */
export function hostFor({ host }: Way, { url }: Upstream): string | undefined {
  if (host === undefined || url.protocol === "https:") return undefined;
  const keeps = url.hostname === hostnameOf(host) || url.hostname.startsWith("[") || isIP(url.hostname) !== 0;
  return keeps ? host : undefined;
}

/** How the links in an answer look to an app that came this way. */
export function viewpointOf(
  way: Way,
  { converts, adapter }: Terms,
  { upstream }: Leg,
  { sent, fields }: Answer,
): Viewpoint {
  const inAppTerms = !converts || fields.speaks !== undefined;
  return {
    authorities: [upstream.authority, way.host],
    prefix: upstream.prefix,
    sent: sent.path.slice(upstream.prefix.length),
    asked: way.target,
    origin: () => way.origin,
    callerPrefix: way.prefix,
    translate: (target) => (inAppTerms ? target : adapter.toConsumerTarget(target)),
  };
}
