// Rewrites one URL from the way that one side of a call names the service to the way that the other does.
import { normalizeAuthority, stripPathPrefix } from "../transport/target.js";

export interface UrlMapping {
  /** Whether an authority is one by which the URL's writer names the service. */
  isService(authority: string, scheme: string): boolean;
  readonly fromPrefix: string;
  /** The origin that the reader has for one by which the writer names the service. */
  toOrigin(scheme: string, authority: string): string;
  readonly toPrefix: string;
  /** Converts a path and query that has no prefix. */
  convertTarget(target: string): string;
}

/** The paths, with their prefixes, against which the writer and the reader resolve a relative reference. */
export type BasePaths = readonly [writer: string, reader: string];

/** Where a fragment starts, or the query of a URI template (RFC 6570). What follows is copied. */
const TAIL = /#|\{[?&#]/;
const HAS_ORIGIN = /^([a-z][a-z\d+.-]*:|\/\/)/i;
const HTTP_URL = /^(?:(https?):)?\/\/([^/?@]*@)?([^/?]+)(.*)$/is;
/** S3 and its kin, CloudFront, Azure, OAuth 1, Laravel and Rails all put the signature in such a parameter. */
const SIGNED = /[?&](([^=&]*[-_.])?(signature|hmac)|sig)=/i;

export function isOneOf(
  authorities: readonly (string | undefined)[],
  authority: string,
  scheme: string,
): boolean {
  const named = normalizeAuthority(authority, scheme);
  return authorities.some((own) => own !== undefined && normalizeAuthority(own, scheme) === named);
}

export function hasOrigin(url: string): boolean {
  return HAS_ORIGIN.test(url);
}

/** Returns its argument if the URL does not lead to the service. Without `bases`, a relative reference stays too. */
export function rewriteUrl(url: string, mapping: UrlMapping, bases?: BasePaths): string {
  const end = url.search(TAIL);
  const [reference, tail] = end < 0 ? [url, ""] : [url.slice(0, end), url.slice(end)];
  if (reference === "") return url;
  if (hasOrigin(reference)) return rewriteAbsolute(reference, mapping) + tail;
  if (reference.startsWith("/")) return (rewritePath(reference, mapping) ?? reference) + tail;
  return bases === undefined ? url : rewriteRelative(reference, mapping, bases) + tail;
}

function rewriteAbsolute(reference: string, mapping: UrlMapping): string {
  const [, written, user = "", authority, rest = ""] = HTTP_URL.exec(reference) ?? [];
  const scheme = written?.toLowerCase() ?? "http";
  if (authority === undefined || !mapping.isService(authority, scheme) || SIGNED.test(rest)) return reference;
  const path = rest.startsWith("/") ? rest : `/${rest}`;
  const target = rewritePath(path, mapping);
  const origin = mapping.toOrigin(scheme, authority);
  if (target === undefined || (target === path && origin === `${scheme}://${authority}`)) return reference;
  const slashes = origin.indexOf("//");
  return `${written === undefined ? "" : origin.slice(0, slashes)}//${user}${origin.slice(slashes + 2)}${target}`;
}

/** A relative reference stays as it is if it leads the reader to the right place anyway. */
function rewriteRelative(
  reference: string,
  mapping: UrlMapping,
  [writerBase, readerBase]: BasePaths,
): string {
  const meant = resolvePath(reference, writerBase);
  const wanted = meant === undefined ? undefined : rewritePath(meant, mapping);
  return wanted === undefined || wanted === resolvePath(reference, readerBase) ? reference : wanted;
}

/** Undefined for a path outside the prefix. A signed one only changes its prefix, and so arrives as it was signed. */
function rewritePath(target: string, mapping: UrlMapping): string | undefined {
  const rest = stripPathPrefix(mapping.fromPrefix, target);
  return rest === undefined
    ? undefined
    : mapping.toPrefix + (SIGNED.test(rest) ? rest : mapping.convertTarget(rest));
}

/** Undefined for text that is no reference, although a URL parser would make one of it. */
function resolvePath(reference: string, base: string): string | undefined {
  const origin = "http://base";
  if (/[\s\\]/.test(reference) || !URL.canParse(reference, origin + base)) return undefined;
  return new URL(reference, origin + base).href.slice(origin.length);
}
