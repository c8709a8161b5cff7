import type { ExpandedParameter } from "../../contract/expand.js";
import type { Parameter, ParameterStyle, ScalarSchema } from "../../contract/model.js";
import type { RuleId } from "../raw-finding.js";
import type { ContractSide } from "../side.js";

const LIST_STYLES: (ParameterStyle | undefined)[] = ["repeat", "comma", "space", "pipe", "tab"];

interface StyleChange {
  rule: RuleId;
  says: string;
}

function compareStyles(
  writer: ContractSide,
  written: ExpandedParameter,
  read: ExpandedParameter,
  request: boolean,
): StyleChange | undefined {
  const [old, next] = request ? [written, read] : [read, written];
  // One value is written the same way, exploded or not.
  if (!old.explode !== !next.explode && /array|object/.test(writer.kinds(written.schema)))
    return {
      rule: "parameter-style-changed",
      says: next.explode ? "is now exploded" : "is no longer exploded",
    };
  const staysPut = old.in === next.in && (old.style !== "matrix" || old.name === next.name);
  const isPortable =
    written.style === undefined || written.style === "json" || LIST_STYLES.includes(written.style);
  if (written.style === read.style && (staysPut || isPortable)) return undefined;
  // A list that becomes one value is a change of type, and is reported as that.
  if (LIST_STYLES.includes(written.style) && read.style === undefined) return undefined;
  const says = `changed its style from ${old.style ?? "plain"} to ${next.style ?? "plain"}`;
  const isList =
    LIST_STYLES.includes(read.style) && (written.style === undefined || LIST_STYLES.includes(written.style));
  if (!isList || writer.kinds(written.schema).includes("object"))
    return { rule: "parameter-style-changed", says };
  if (read.style !== "repeat" && mayHoldSeparator(writer, written))
    return { rule: "parameter-separator-clash", says };
  return written.style === undefined ? undefined : { rule: "parameter-restyled", says };
}

function mayHoldSeparator(writer: ContractSide, { schema }: Parameter): boolean {
  const items = writer
    .branches(schema)
    .flatMap(([id, branch]) => writer.branches(branch.kind === "array" ? branch.items : id));
  return items.some(([, item]) => {
    const { values, format } = item as ScalarSchema;
    return (
      item.kind === "any" ||
      (item.kind === "string" &&
        format !== "uuid" &&
        (values?.some(({ value }) => /[, |]|\\t/.test(value)) ?? true))
    );
  });
}

/** What there is to report about how one parameter or response header is written as text. */
export function styleChange(
  writer: ContractSide,
  written: ExpandedParameter,
  read: ExpandedParameter,
  request: boolean,
): StyleChange | undefined {
  const change = compareStyles(writer, written, read, request);
  const [old, next] = (request ? [written, read] : [read, written]).map(
    ({ spelling }) => spelling?.join(" and ") || "plain",
  );
  if (old === next || change?.rule === "parameter-style-changed") return change;
  return { rule: "encoding-changed", says: `changed its encoding from ${old} to ${next}` };
}
