// How the URLs of this sidecar's own app look to it and to a caller of inbound.
import type { LinkRewriters, LinkTargets } from "../../src/convert/api.js";
import { type LinkContext, requestRewriters } from "../exchange/links.js";
import { isOneOf, rewriteUrl, type UrlMapping } from "../exchange/urls.js";
import type { Upstream } from "../transport/upstream.js";

/** How one call reached the app. */
export interface AppRoute {
  readonly upstream: Upstream;
  /** The caller's `Host`, which the app is sent too. */
  readonly host: string | undefined;
  readonly scheme: string;
  readonly targets: LinkTargets;
}

/** The targets are those that the app was sent and that the caller asked for. */
export function appLinkContext(
  { upstream, host, scheme: served, targets }: AppRoute,
  appTarget: string,
  callerTarget: string,
): LinkContext {
  return {
    isService: (authority, scheme) => isOneOf([host, upstream.authority], authority, scheme),
    fromPrefix: upstream.prefix,
    // A URL that the app made from the caller's Host is right. Callers cannot reach the app's own address.
    toOrigin: (scheme, authority) =>
      host === undefined || isOneOf([host], authority, scheme)
        ? `${scheme}://${authority}`
        : `${served}://${host}`,
    toPrefix: "",
    convertTarget: (target) => targets.toConsumer(target),
    convertCookiePath: (path) => targets.cookiePath(path),
    bases: [upstream.prefix + appTarget, callerTarget],
    replacedHost: undefined,
  };
}

/** Gives the links that a caller writes back the form in which the app gave them out. */
export function appWriteBackLinks({ upstream, host, targets }: AppRoute): LinkRewriters {
  const mapping: UrlMapping = {
    isService: (authority, scheme) => isOneOf([host], authority, scheme),
    fromPrefix: "",
    toOrigin: (scheme, authority) => `${scheme}://${authority}`,
    toPrefix: upstream.prefix,
    convertTarget: (target) => targets.toProducer(target),
  };
  return requestRewriters((url) => rewriteUrl(url, mapping));
}
