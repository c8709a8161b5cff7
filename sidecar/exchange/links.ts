// Rewrites the URLs in a response's headers. A service names its own address, path prefix and routes;
// the caller knows it under others, and must be able to follow the link through the sidecar.
import { editHeaders } from "../../src/util/headers.js";
import { normalizeAuthority, splitUrl, stripPathPrefix } from "../transport/target.js";

export interface LinkContext {
  /** The authorities by which the service may name itself. */
  readonly serviceAuthorities: (string | undefined)[];
  readonly servicePrefix: string;
  /** The target that the service was sent, without its prefix. */
  readonly serviceTarget: string;
  /** The origin that the caller must use for one by which the service names itself. */
  callerOrigin(scheme: string, authority: string): string;
  readonly callerPrefix: string;
  /** The target that the caller asked for, without its prefix. */
  readonly callerTarget: string;
  /** Puts a path and query into the caller's terms. */
  toCallerTarget(target: string): string;
}

/** Quoted strings come first, so that angle brackets in a title are not taken for a URL. */
const LINK_PARTS = /"(?:[^"\\]|\\.)*"?|<([^<>]*)>/g;

export function rewriteLinks(headers: string[], context: LinkContext): string[] {
  return editHeaders(headers, (name, value) => {
    if (name === "location" || name === "content-location") return rewriteUrl(value, context);
    if (name !== "link") return value;
    return value.replace(LINK_PARTS, (part, url?: string) =>
      url === undefined ? part : `<${rewriteUrl(url, context)}>`,
    );
  });
}

function rewriteUrl(url: string, context: LinkContext): string {
  const [, reference = "", fragment = ""] = /^([^#]*)(.*)$/s.exec(url) ?? [];
  if (reference === "") return url;
  if (/^([a-z][a-z\d+.-]*:|\/\/)/i.test(reference)) return rewriteAbsolute(reference, context) + fragment;
  if (reference.startsWith("/")) return (rewritePath(reference, context) ?? reference) + fragment;
  return rewriteRelative(reference, context) + fragment;
}

function rewriteAbsolute(reference: string, context: LinkContext): string {
  const { scheme = "http", authority, path } = splitUrl(reference.replace(/^\/\//, "http://")) ?? {};
  if (authority === undefined || path === undefined) return reference;
  const named = normalizeAuthority(authority, scheme);
  const isService = context.serviceAuthorities.some(
    (own) => own !== undefined && normalizeAuthority(own, scheme) === named,
  );
  if (!isService) return reference;
  const target = rewritePath(path, context);
  const origin = context.callerOrigin(scheme, authority);
  if (target === undefined || (target === path && origin === `${scheme}://${authority}`)) return reference;
  return (reference.startsWith("//") ? origin.replace(/^https?:/, "") : origin) + target;
}

/** A relative reference stays as it is if it leads the caller to the right place anyway. */
function rewriteRelative(reference: string, context: LinkContext): string {
  const meant = resolvePath(reference, context.servicePrefix + context.serviceTarget);
  const wanted = meant === undefined ? undefined : rewritePath(meant, context);
  const asFollowed = resolvePath(reference, context.callerPrefix + context.callerTarget);
  return wanted === undefined || wanted === asFollowed ? reference : wanted;
}

/** Undefined for a path outside the service's prefix. */
function rewritePath(target: string, context: LinkContext): string | undefined {
  const rest = stripPathPrefix(context.servicePrefix, target);
  return rest === undefined ? undefined : context.callerPrefix + context.toCallerTarget(rest);
}

function resolvePath(reference: string, base: string): string | undefined {
  const origin = "http://base";
  if (!URL.canParse(reference, origin + base)) return undefined;
  return new URL(reference, origin + base).href.slice(origin.length);
}
