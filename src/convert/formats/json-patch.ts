import { pointerSegments, pointerTo } from "../../contract/pointer.js";
import type { StepId } from "../../plan/plan.js";
import { changesOnlyLinks } from "../../plan/steps.js";
import { ConversionError, type ConvertContext } from "../api.js";
import { convertJson } from "../json.js";
import { followPath, type Leaf } from "../leaves.js";
import type { Program } from "../program.js";
import { memberOf, parseRaw, printRaw, type Raw, rawBytes, rawString, textOfRaw } from "../raw-json.js";

/** Returns false if the operation concerns only a field that the reader must not get. */
function convertOperation(program: Program, root: StepId, operation: Raw, context: ConvertContext): boolean {
  if (!(operation instanceof Map)) return true;
  const follow = (member: string): Leaf | undefined | "absent" => {
    const pointer = textOfRaw(memberOf(operation, member));
    if (pointer === undefined || !/^(\/|$)/.test(pointer)) return "absent";
    const leaf = followPath(program, root, pointerSegments(pointer), context);
    if (leaf !== undefined && pointerTo(leaf.path) !== pointer)
      operation.set(member, { value: rawString(pointerTo(leaf.path)) });
    return leaf;
  };
  const [path, from] = [follow("path"), follow("from")];
  if (
    from !== "absent" &&
    path !== "absent" &&
    (from === undefined || path === undefined || from.step !== path.step)
  ) {
    // The producer moves the value itself, with no chance to convert it on the way.
    const isPlain = (leaf: Leaf | undefined): boolean =>
      leaf !== undefined &&
      (leaf.step === undefined ||
        program.steps[leaf.step]?.op === "object" ||
        changesOnlyLinks(program.steps, leaf.step));
    if (!isPlain(from) || !isPlain(path))
      throw new ConversionError(
        "unconvertible",
        "A move or copy joins two fields that have changed in different ways.",
      );
  }
  if (path === undefined || path === "absent") return path === "absent";
  const value = memberOf(operation, "value");
  const converted =
    value === undefined
      ? undefined
      : convertJson(program, program.entry(path.step), [rawBytes(value)], context);
  if (converted !== undefined) operation.set("value", { value: converted.toString("latin1") });
  return true;
}

/** Converts the pointers and values of a JSON Patch by the step of the resource that it changes. */
export function convertJsonPatch(
  program: Program,
  root: StepId,
  body: Buffer,
  context: ConvertContext,
): Buffer {
  const patch = parseRaw(body, context);
  if (!Array.isArray(patch)) return body;
  const before = printRaw(patch);
  const after = printRaw(patch.filter((operation) => convertOperation(program, root, operation, context)));
  return after === before ? body : Buffer.from(after, "latin1");
}
