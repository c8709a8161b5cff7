import type { Parameter, ParameterStyle, ScalarSchema } from "../../contract/model.js";
import type { RuleId } from "../raw-finding.js";
import type { ContractSide } from "../side.js";

const LIST_STYLES: (ParameterStyle | undefined)[] = ["repeat", "comma", "space", "pipe", "tab"];

/** What there is to report about how one parameter or response header is written as text. */
export function styleChange(
  writer: ContractSide,
  written: Parameter,
  read: Parameter,
  request: boolean,
): { rule: RuleId; says: string } | undefined {
  const [old, next] = request ? [written, read] : [read, written];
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
