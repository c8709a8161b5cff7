// Links in headers and bodies, which docs/links.md describes. A service names its own address, path prefix and
// routes. The caller knows it under others, and must be able to follow a link through the sidecar.
import type { LinkRewriters, LinkTargets } from "../../src/convert/api.js";
import type { BodyPlan, OperationPlan } from "../../src/plan/plan.js";
import { editHeaders } from "../../src/util/headers.js";
import { hostnameOf, stripPathPrefix } from "../transport/target.js";
import { type BasePaths, hasOrigin, rewriteUrl, type UrlMapping } from "./urls.js";

/** From the service's URLs in one response to the caller's. */
export interface LinkContext extends UrlMapping {
  readonly bases: BasePaths;
  /** Converts a cookie's path that has no prefix. */
  convertCookiePath(path: string): string;
  /** The host that the service was sent, if the caller named another. */
  readonly replacedHost: string | undefined;
}

const unchanged = (target: string): string => target;

/** For a message whose routes are already in its reader's terms. */
export const SAME_TARGETS: LinkTargets = {
  differ: false,
  toConsumer: unchanged,
  toProducer: unchanged,
  cookiePath: unchanged,
};

/** Quoted strings come first, so that angle brackets in a title are not taken for a URL. */
const LINK_PARTS = /"(?:[^"\\]|\\.)*"?|<([^<>]*)>/g;
const COOKIE_PATH = /(;\s*path\s*=\s*)(\/[^;\s]*)/gi;
const COOKIE_DOMAIN = /;\s*domain\s*=\s*\.?([^;\s]*)\s*/gi;

export function rewriteLinks(headers: string[], context: LinkContext): string[] {
  return editHeaders(headers, (name, value) => {
    if (name === "location" || name === "content-location") return rewriteUrl(value, context, context.bases);
    if (name === "set-cookie") return rewriteCookie(value, context);
    if (name !== "link") return value;
    return value.replace(LINK_PARTS, (part, url?: string) =>
      url === undefined ? part : `<${rewriteUrl(url, context, context.bases)}>`,
    );
  });
}

function rewriteCookie(cookie: string, context: LinkContext): string {
  const scoped = cookie.replace(
    COOKIE_PATH,
    (_, name: string, path: string) => name + callerCookiePath(path, context),
  );
  if (context.replacedHost === undefined) return scoped;
  // A client refuses a cookie for a domain that it did not call. With none, the cookie is for the host that it did.
  const host = `.${hostnameOf(context.replacedHost).toLowerCase()}`;
  return scoped.replace(COOKIE_DOMAIN, (attribute, domain: string) =>
    host.endsWith(`.${domain.toLowerCase()}`) ? "" : attribute,
  );
}

function callerCookiePath(path: string, { fromPrefix, toPrefix, convertCookiePath }: LinkContext): string {
  // The root covers every route already, and a `__Host-` cookie may have no other path.
  if (path === "/") return path;
  const coversAll = `${fromPrefix}/`.startsWith(path.endsWith("/") ? path : `${path}/`);
  const rest = coversAll ? "/" : stripPathPrefix(fromPrefix, path);
  if (rest === undefined || (coversAll && fromPrefix === toPrefix)) return path;
  const converted = coversAll ? rest : convertCookiePath(rest);
  return converted === "/" ? toPrefix || "/" : toPrefix + converted;
}

export function responseRewriters(context: LinkContext): LinkRewriters {
  return { response: (url) => rewriteUrl(url, context, context.bases) };
}

/** In a field that only has a link's key, a path may well be text. A URL of the caller's sidecar is not. */
export function requestRewriters(rewrite: (url: string) => string): LinkRewriters {
  return { request: rewrite, namesake: (url) => (hasOrigin(url) ? rewrite(url) : url) };
}

/** How many of the forms that a successful response may take have their links rewritten. */
export function linkedSuccesses({ responses }: OperationPlan): "none" | "some" | "all" {
  const bodies: BodyPlan[] = responses.flatMap((plan) => (plan.status.startsWith("2") ? plan.bodies : []));
  const linked = bodies.filter(({ links }) => links).length;
  return linked === 0 ? "none" : linked < bodies.length ? "some" : "all";
}
