import { areFullyRead } from "../../contract/expand.js";
import { XML } from "../../contract/extras.js";
import { DYNAMIC_REFERENCES } from "../../contract/keywords.js";
import type { Branch, Opaque, SchemaId } from "../../contract/model.js";
import { listed } from "../raw-finding.js";
import { type ContractSide, opaqueChanges } from "../side.js";
import type { SchemaPair } from "./walk.js";

function constructsOf({ opaque = [] }: Branch): Opaque[] {
  return opaque.filter(({ keyword }) => keyword !== XML);
}

/** By the name of each field in use, what its `xml` says. */
function xmlByField(branch: Branch): Map<string, string | undefined> {
  const entries = (branch.opaque ?? []).filter(({ keyword }) => keyword === XML);
  const texts = new Map(entries.map(({ text }) => [JSON.parse(text)[0], text]));
  const fields = branch.kind === "object" ? branch.fields.filter(({ unused }) => !unused) : [];
  return new Map(fields.map(({ name }) => [name, texts.get(name)]));
}

export function compareOpaque(pair: SchemaPair, written: Branch, read: Branch): void {
  if ((written.opaque ?? read.opaque) === undefined) return;
  const changes = opaqueChanges(
    pair.writer.opaqueTexts(constructsOf(written)),
    pair.reader.opaqueTexts(constructsOf(read)),
  );
  if (changes.length > 0)
    pair.note(
      "construct-changed",
      "construct",
      `changed its ${changes.join(" and ")}, which Keyshift does not interpret`,
    );
  const taken = xmlByField(read);
  const respelled = [...xmlByField(written)].filter(
    ([name, text]) => taken.has(name) && taken.get(name) !== text,
  );
  if (respelled.length > 0)
    pair.note("encoding-changed", XML, `changed the XML of ${listed(respelled.map(([name]) => name))}`);
}

function hasDynamicReference(side: ContractSide, id: SchemaId): boolean {
  return side
    .branches(id)
    .some(([, { opaque }]) => opaque?.some(({ keyword }) => DYNAMIC_REFERENCES.includes(keyword)));
}

/** Release 0.1.0 did not resolve dynamic references, so there is nothing to hold a resolved one against. */
export function isUnresolvedOnOneSide({ writer, reader, written, read }: SchemaPair): boolean {
  return (
    !areFullyRead(writer.contract, reader.contract) &&
    hasDynamicReference(writer, written) !== hasDynamicReference(reader, read)
  );
}
