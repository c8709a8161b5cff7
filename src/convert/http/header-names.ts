// Some headers list the names of other headers, or methods. Those names change as the things that they name do.
import { shapeOf } from "../../contract/model.js";
import type { OperationPlan, ParameterPlan } from "../../plan/plan.js";
import { groupBy } from "../../util/collections.js";
import { editHeaders, headerTokens, headerValue } from "../../util/headers.js";

export const REQUESTED_METHOD = "access-control-request-method";
const REQUESTED_HEADERS = "access-control-request-headers";
const ALLOWED_HEADERS = "access-control-allow-headers";

/** What each name becomes. Header names are in lower case. */
type Renames = Map<string, string[]>;

function headerRenames(plans: readonly ParameterPlan[]): [from: string, to: string][] {
  return plans.flatMap(({ from, to }): [string, string][] =>
    from?.in === "header" && to?.in === "header" && from.name !== to.name ? [[from.name, to.name]] : [],
  );
}

function renames(pairs: [string, string][]): Renames {
  const grouped = groupBy(pairs, ([from]) => from);
  return new Map([...grouped].map(([from, all]) => [from, [...new Set(all.map(([, to]) => to))]]));
}

function backwards(pairs: [string, string][]): Renames {
  return renames(pairs.map(([from, to]) => [to, from]));
}

/** A list in which nothing changes keeps its bytes. */
function renameIn(list: string, names: Renames, isMethods: boolean): string | undefined {
  const items = list.split(",").map((item) => item.trim());
  const renamed = items.flatMap((item) => names.get(isMethods ? item : item.toLowerCase()) ?? item);
  if (renamed.length === items.length && renamed.every((item, index) => item === items[index])) return list;
  return renamed.length === 0 ? undefined : [...new Set(renamed)].join(", ");
}

export class HeaderNames {
  /** By the header that holds the list. */
  readonly #inRequests = new Map<string, Renames>();
  readonly #inResponses = new Map<string, Renames>();
  /** The consumer's headers that do not reach the producer as headers, so that it cannot know to allow them. */
  readonly #consumed: string[];

  /** `siblings` are all the operations at the consumer's path. */
  constructor({ from, to = from, parameters, responses }: OperationPlan, siblings: readonly OperationPlan[]) {
    const sent = headerRenames(parameters);
    const methods = siblings.flatMap((other): [string, string][] =>
      other.to !== undefined && shapeOf(other.to.path) === shapeOf(to.path)
        ? [[other.from.method, other.to.method]]
        : [],
    );
    const allowed = methods.some(([old, next]) => old !== next) ? methods : [];
    this.#consumed = parameters.flatMap((plan) =>
      plan.from?.in === "header" && plan.to?.in !== "header" ? plan.from.name : [],
    );
    const add = (lists: Map<string, Renames>, names: Renames, ...headers: string[]): void => {
      for (const header of names.size === 0 ? [] : headers) lists.set(header, names);
    };
    const dropped = this.#consumed.map((name): [string, string[]] => [name, []]);
    add(this.#inRequests, new Map([...renames(sent), ...dropped]), REQUESTED_HEADERS);
    add(
      this.#inRequests,
      renames(from.method === to.method ? [] : [[from.method, to.method]]),
      REQUESTED_METHOD,
    );
    add(this.#inResponses, backwards(sent), "vary", ALLOWED_HEADERS);
    add(this.#inResponses, backwards(allowed), "allow", "access-control-allow-methods");
    const returned = headerRenames(responses.flatMap(({ headers }) => headers));
    add(this.#inResponses, renames(returned), "access-control-expose-headers");
  }

  /** Returns its argument if nothing changes. */
  inPreflight(headers: string[]): string[] {
    return renameLists(headers, this.#inRequests);
  }

  /** Returns its argument if nothing changes. */
  inResponse(headers: string[]): string[] {
    return renameLists(headers, this.#inResponses);
  }

  /** As `inResponse`, for the answer to a preflight. */
  inPreflightResponse(headers: string[]): string[] {
    const renamed = this.inResponse(headers);
    if (headerValue(renamed, "access-control-allow-origin") === undefined) return renamed;
    const allowed = headerTokens(headerValue(renamed, ALLOWED_HEADERS) ?? "");
    const missing = this.#consumed.filter((name) => !allowed.includes(name));
    return missing.length === 0 ? renamed : [...renamed, ALLOWED_HEADERS, missing.join(", ")];
  }
}

function renameLists(headers: string[], lists: Map<string, Renames>): string[] {
  if (lists.size === 0) return headers;
  const edited = editHeaders(headers, (name, value) => {
    const names = lists.get(name);
    return names === undefined ? value : renameIn(value, names, /^allow$|-methods?$/.test(name));
  });
  return edited.length === headers.length && edited.every((part, index) => part === headers[index])
    ? headers
    : edited;
}
