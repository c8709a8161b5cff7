import type { ParameterPlan } from "../../plan/plan.js";
import { headerEntries } from "../../util/headers.js";
import type { ConvertContext, RequestHead } from "../api.js";
import type { Program } from "../program.js";
import type { RawObject } from "../raw-json.js";
import { joinPairs, type RawPair, splitPairs } from "./encoding.js";
import { moveParameters, type Places } from "./parameters.js";
import { splitTarget, type Template } from "./template.js";

function headerPairs(headers: readonly string[]): RawPair[] {
  return headerEntries(headers).map(([name, value]) => ({ name, value }));
}

function flatten(pairs: readonly RawPair[]): string[] {
  return pairs.flatMap(({ name, value = "" }) => [name, value]);
}

function isCookie({ name }: RawPair): boolean {
  return name.toLowerCase() === "cookie";
}

export function placesOf(
  { target, headers }: Omit<RequestHead, "method">,
  template: Template,
  body?: RawObject,
): Places {
  const [path, query = ""] = splitTarget(target);
  const header = headerPairs(headers);
  return {
    path: [...template.valuesIn(path)].map(([name, value]) => ({ name, value })),
    query: splitPairs(query, "&"),
    header,
    cookie: header.filter(isCookie).flatMap(({ value = "" }) => splitPairs(value, /; */)),
    body,
  };
}

export function targetOf({ path, query }: Pick<Places, "path" | "query">, template: Template): string {
  const filled = template.fill(new Map(path.map(({ name, value = "" }) => [name, value])));
  return query.length === 0 ? filled : `${filled}?${joinPairs(query, "&")}`;
}

/** Rewrites a request from one route to another. With `body`, parameters can also move into and out of it. */
export function rewriteRequest(
  program: Program,
  plans: readonly ParameterPlan[],
  [from, to]: [Template, Template],
  head: Omit<RequestHead, "method">,
  context: ConvertContext,
  body?: RawObject,
): { target: string; headers: string[]; body?: RawObject } {
  const before = placesOf(head, from, body);
  const after = moveParameters(program, plans, before, context);
  const [path, query] = splitTarget(head.target);
  const extraSlash = path.endsWith("/") && !from.text.endsWith("/") && !to.text.endsWith("/") ? "/" : "";
  const newQuery = after.query.length > 0 || query === "" ? `?${joinPairs(after.query, "&")}` : "";
  const cookie = joinPairs(after.cookie, "; ");
  const header =
    cookie === joinPairs(before.cookie, "; ")
      ? after.header
      : [
          ...after.header.filter((pair) => !isCookie(pair)),
          ...(cookie === "" ? [] : [{ name: "cookie", value: cookie }]),
        ];
  return {
    target: targetOf({ path: after.path, query: [] }, to) + extraSlash + newQuery,
    headers: flatten(header),
    body: after.body,
  };
}

export function rewriteHeaders(
  program: Program,
  plans: readonly ParameterPlan[],
  headers: readonly string[],
  context: ConvertContext,
): string[] {
  return flatten(
    moveParameters(program, plans, { path: [], query: [], header: headerPairs(headers), cookie: [] }, context)
      .header,
  );
}
