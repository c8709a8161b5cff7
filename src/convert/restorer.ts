import type { RestorePlan } from "../plan/plan.js";
import { ConversionError, MAX_DEPTH_LIMIT, newConvertContext, type Restorer } from "./api.js";
import { decodeComponent } from "./http/encoding.js";
import { placesOf, targetOf } from "./http/head.js";
import { moveParameters } from "./http/parameters.js";
import { Template } from "./http/template.js";
import { mergeInto } from "./merge.js";
import type { Program } from "./program.js";
import { memberOf, parseRaw, rawBytes } from "./raw-json.js";

/** `written` is the producer's template for the write. */
export function createRestorer(
  program: Program,
  { path, parameters, within, merges }: RestorePlan,
  written: Template,
): Restorer {
  const read = new Template(path);
  const fromBody = parameters.filter(({ from }) => from.in === "body").map(({ from }) => from.name);
  const query = new Set(parameters.filter(({ to }) => to.in === "query").map(({ to }) => to.name));
  return {
    readTarget(converted, body) {
      const context = newConvertContext(MAX_DEPTH_LIMIT);
      const value = fromBody.length > 0 ? parseRaw(body, context) : undefined;
      if (fromBody.some((name) => ["null", '""'].includes((memberOf(value, name) ?? "null") as string)))
        return undefined;
      const places = moveParameters(
        program,
        parameters,
        placesOf(converted, written, value instanceof Map ? value : undefined),
        context,
      );
      // The write's other query parameters could make the read partial, as a field mask does.
      return targetOf(
        {
          path: places.path,
          query: places.query.filter(({ name }) => query.has(decodeComponent(name, true))),
        },
        read,
      );
    },
    merge(converted, current, context) {
      const [value, stored] = [parseRaw(converted, context), parseRaw(current, context)];
      const resource = within === undefined ? stored : memberOf(stored, within);
      if (typeof (resource ?? "") === "string")
        throw new ConversionError("unconvertible", "The read returned no record to restore fields from.");
      const restored = context.counts.restored;
      mergeInto(merges, 0, value, resource, context);
      return context.counts.restored === restored ? converted : rawBytes(value);
    },
  };
}
