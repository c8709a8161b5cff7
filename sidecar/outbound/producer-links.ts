// How the URLs of a producer look to it and to the app, which reaches it through outbound.
import type { LinkRewriters, OperationAdapter, RequestHead } from "../../src/convert/api.js";
import { type LinkContext, requestRewriters, SAME_TARGETS } from "../exchange/links.js";
import { isOneOf, rewriteUrl, type UrlMapping } from "../exchange/urls.js";
import type { CompiledPlan } from "../plans/local-contract.js";
import { APP_ADDRESS_HEADER } from "../protocol.js";
import type { UpstreamResponse } from "../transport/messages.js";
import { keyshiftHeader } from "../transport/parsed-headers.js";
import { normalizeAuthority } from "../transport/target.js";
import type { Upstream } from "../transport/upstream.js";
import { hostHeaderFor, type ProducerRoute } from "./route.js";

/** Whether a URL that the producer builds from a request has the origin and prefix that the app used. */
function seesAppsUrl(route: ProducerRoute, upstream: Upstream): boolean {
  const host = hostHeaderFor(route, upstream) ?? upstream.authority;
  return route.host === host && route.prefix === upstream.prefix;
}

/** The operation that also rewrites links, if its messages can hold any that would not work as they are. */
export function linkingConverted(
  route: ProducerRoute,
  upstream: Upstream,
  { adapter }: CompiledPlan,
  operation: OperationAdapter | undefined,
): OperationAdapter | undefined {
  if (operation?.plan.withLinks === undefined) return undefined;
  return adapter.targets.differ || !seesAppsUrl(route, upstream) ? operation.linking("withLinks") : undefined;
}

/** Inbound converts the routes in a spoken call's links, but only this sidecar knows the app's origin and prefix. */
export function linkingSpoken(
  route: ProducerRoute,
  upstream: Upstream,
  { method, headers }: RequestHead,
): OperationAdapter | undefined {
  if (seesAppsUrl(route, upstream)) return undefined;
  const { convertingPlan, view } = route.producer;
  const known = convertingPlan?.adapter.match(method, route.target, headers);
  const operation =
    known?.plan.to === undefined ? view.identity.adapter.match(method, route.target, headers) : known;
  return operation?.linking("linksOnly");
}

/** Without a `plan`, here and below, the routes are not this sidecar's to convert. */
export function linkContextFor(
  route: ProducerRoute,
  plan: CompiledPlan | undefined,
  upstream: Upstream,
  { request, headers }: UpstreamResponse,
): LinkContext {
  const host = hostHeaderFor(route, upstream) ?? upstream.authority;
  const targets = plan?.adapter.targets ?? SAME_TARGETS;
  const own = [upstream.authority, route.host, keyshiftHeader(headers, APP_ADDRESS_HEADER)];
  return {
    // A stored link may name another instance than the one that answers.
    isService: (authority, scheme) =>
      isOneOf(own, authority, scheme) ||
      route.producer.instances.at(normalizeAuthority(authority, scheme)) !== undefined,
    fromPrefix: upstream.prefix,
    toOrigin: () => route.origin,
    toPrefix: route.prefix,
    convertTarget: (target) => targets.toConsumer(target),
    convertCookiePath: (path) => targets.cookiePath(path),
    bases: [upstream.prefix + request.target, route.prefix + route.target],
    replacedHost: host === route.host ? undefined : host,
  };
}

function towards(route: ProducerRoute, plan: CompiledPlan | undefined, upstream: Upstream): UrlMapping {
  const targets = plan?.adapter.targets ?? SAME_TARGETS;
  const host = hostHeaderFor(route, upstream) ?? upstream.authority;
  return {
    isService: (authority, scheme) => isOneOf([route.origin.replace(/^.*\/\//, "")], authority, scheme),
    fromPrefix: route.prefix,
    toOrigin: (scheme, authority) =>
      host === route.host ? `${scheme}://${authority}` : `${upstream.url.protocol}//${host}`,
    toPrefix: upstream.prefix,
    convertTarget: (target) => targets.toProducer(target),
  };
}

/** Gives the links that the app writes back the form in which their producer gave them out. */
export function writeBackLinks(
  route: ProducerRoute,
  plan: CompiledPlan | undefined,
  upstream: Upstream,
): LinkRewriters {
  return requestRewriters((url) => {
    // Under the base URL, the link may be one that another producer gave out.
    const name = /^https?:\/\/[^/?#]*\/([^/?#]+)/i.exec(url)?.[1] ?? "";
    const other = name === route.producer.name ? undefined : route.neighbours?.get(name);
    const instance = other?.instances.all[0];
    if (other === undefined || instance === undefined) return rewriteUrl(url, towards(route, plan, upstream));
    return rewriteUrl(url, towards({ ...route, prefix: `/${name}` }, other.plan, instance));
  });
}
