import { SidecarError } from "../errors.js";
import type { Fields } from "./fields.js";

/** A request's target, split without decoding or normalising anything. */
export interface Target {
  /** Only the absolute form, which clients of a proxy send, has one. */
  scheme: string | undefined;
  authority: string | undefined;
  /** The path and query. */
  path: string;
}

const ABSOLUTE = /^(https?):\/\/(?:[^/?#@]*@)?([^/?#]+)(.*)$/is;

export function splitUrl(url: string): Target | undefined {
  const [, scheme, authority, rest] = ABSOLUTE.exec(url) ?? [];
  if (rest === undefined) return undefined;
  return { scheme: scheme?.toLowerCase(), authority, path: rest.startsWith("/") ? rest : `/${rest}` };
}

export function targetOf(url: string, { host, transfer }: Fields): Target {
  if (transfer !== undefined && transfer !== "chunked") {
    throw new SidecarError("bad-request", "The request has a transfer coding other than chunked.");
  }
  if (host?.includes(", ")) throw new SidecarError("bad-request", "The request has several Host headers.");
  const target = url.startsWith("/") ? { scheme: undefined, authority: host, path: url } : splitUrl(url);
  if (target === undefined) throw new SidecarError("bad-request", "The target is neither a path nor a URL.");
  return target;
}

/** An authority in the one spelling by which it is compared. */
export function normalAuthority(authority: string, scheme = "http"): string {
  const lower = authority.toLowerCase();
  const defaultPort = scheme === "https" ? ":443" : ":80";
  return lower.endsWith(defaultPort) ? lower.slice(0, -defaultPort.length) : lower;
}

export function hostnameOf(authority: string): string {
  return authority.replace(/:\d*$/, "");
}

/** What follows a path prefix, as a target of its own, or `undefined` if the target is not under it. */
export function under(prefix: string, target: string): string | undefined {
  if (!target.startsWith(prefix)) return undefined;
  const rest = target.slice(prefix.length);
  if (rest.startsWith("/")) return rest;
  return rest === "" || rest.startsWith("?") || rest.startsWith("#") ? `/${rest}` : undefined;
}
