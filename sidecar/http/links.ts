import { edited } from "./fields.js";
import { normalAuthority, splitUrl, under } from "./target.js";

/** How the URLs that a service names look from the caller's side. */
export interface Viewpoint {
  /** The authorities by which the service may name itself, and its path prefix there. */
  authorities: (string | undefined)[];
  prefix: string;
  /** The target that the service was sent, and the one that the caller asked for. Both lack prefixes. */
  sent: string;
  asked: string;
  /** The caller's origin for one by which the service names itself, and its path prefix there. */
  origin(scheme: string, authority: string): string;
  callerPrefix: string;
  /** Puts a path and query in the caller's terms. */
  translate(target: string): string;
}

function moved(target: string, view: Viewpoint): string | undefined {
  const rest = under(view.prefix, target);
  return rest === undefined ? undefined : view.callerPrefix + view.translate(rest);
}

function resolved(reference: string, base: string): string | undefined {
  const origin = "http://base";
  if (!URL.canParse(reference, origin + base)) return undefined;
  return new URL(reference, origin + base).href.slice(origin.length);
}

function relinkRelative(reference: string, view: Viewpoint): string {
  const meant = resolved(reference, view.prefix + view.sent);
  const wanted = meant === undefined ? undefined : moved(meant, view);
  if (wanted === undefined || wanted === resolved(reference, view.callerPrefix + view.asked))
    return reference;
  return wanted;
}

function relinkAbsolute(reference: string, view: Viewpoint): string {
  const { scheme = "http", authority, path } = splitUrl(reference.replace(/^\/\//, "http://")) ?? {};
  if (authority === undefined || path === undefined) return reference;
  const named = normalAuthority(authority, scheme);
  if (!view.authorities.some((own) => own !== undefined && normalAuthority(own, scheme) === named))
    return reference;
  const target = moved(path, view);
  const origin = view.origin(scheme, authority);
  if (target === undefined || (target === path && origin === `${scheme}://${authority}`)) return reference;
  return (reference.startsWith("//") ? origin.replace(/^https?:/, "") : origin) + target;
}

function relink(url: string, view: Viewpoint): string {
  const [, reference = "", fragment = ""] = /^([^#]*)(.*)$/s.exec(url) ?? [];
  if (reference === "") return url;
  if (/^([a-z][a-z\d+.-]*:|\/\/)/i.test(reference)) return relinkAbsolute(reference, view) + fragment;
  if (reference.startsWith("/")) return (moved(reference, view) ?? reference) + fragment;
  return relinkRelative(reference, view) + fragment;
}

/** Quoted strings come first, so that angle brackets in a title are not taken for a URL. */
const LINK_PARTS = /"(?:[^"\\]|\\.)*"?|<([^<>]*)>/g;

/** Rewrites the URLs in a response's headers so that the caller can follow them. */
export function relinked(headers: string[], view: Viewpoint): string[] {
  return edited(headers, (name, value) => {
    if (name === "location" || name === "content-location") return relink(value, view);
    if (name !== "link") return value;
    return value.replace(LINK_PARTS, (part, url?: string) =>
      url === undefined ? part : `<${relink(url, view)}>`,
    );
  });
}
