import { SidecarError } from "../errors.js";
import type { ParsedHeaders } from "./parsed-headers.js";

/** A request's target, split without decoding or normalising anything. */
export interface RequestTarget {
  /** Only the absolute form, which clients of a proxy send, has one. */
  readonly scheme: string | undefined;
  readonly authority: string | undefined;
  /** The path and query. */
  readonly path: string;
}

const ABSOLUTE_URL = /^(https?):\/\/(?:[^/?#@]*@)?([^/?#]+)(.*)$/is;

export function splitUrl(url: string): RequestTarget | undefined {
  const [, scheme, authority, rest] = ABSOLUTE_URL.exec(url) ?? [];
  if (rest === undefined) return undefined;
  return { scheme: scheme?.toLowerCase(), authority, path: rest.startsWith("/") ? rest : `/${rest}` };
}

/** Throws `SidecarError` for a request that Node's parser lets through, but that cannot be forwarded safely. */
export function parseRequestTarget(url: string, { host, transferEncoding }: ParsedHeaders): RequestTarget {
  if (transferEncoding !== undefined && transferEncoding !== "chunked") {
    throw new SidecarError("bad-request", "The request has a transfer coding other than chunked.");
  }
  if (host?.includes(", ")) throw new SidecarError("bad-request", "The request has several Host headers.");
  const target = url.startsWith("/") ? { scheme: undefined, authority: host, path: url } : splitUrl(url);
  if (target === undefined) throw new SidecarError("bad-request", "The target is neither a path nor a URL.");
  return target;
}

/** The spelling by which authorities are compared: lower case, with no default port. */
export function normalizeAuthority(authority: string, scheme = "http"): string {
  const lower = authority.toLowerCase();
  const defaultPort = scheme === "https" ? ":443" : ":80";
  return lower.endsWith(defaultPort) ? lower.slice(0, -defaultPort.length) : lower;
}

export function hostnameOf(authority: string): string {
  return authority.replace(/:\d*$/, "");
}

/** What follows a path prefix, as a target of its own, or `undefined` if the target is not under it. */
export function stripPathPrefix(prefix: string, target: string): string | undefined {
  if (!target.startsWith(prefix)) return undefined;
  const rest = target.slice(prefix.length);
  if (rest.startsWith("/")) return rest;
  return rest === "" || rest.startsWith("?") || rest.startsWith("#") ? `/${rest}` : undefined;
}
