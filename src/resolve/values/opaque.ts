import type { Branch } from "../../contract/model.js";
import { opaqueChanges } from "../side.js";
import type { SchemaPair } from "./walk.js";

export function compareOpaque(pair: SchemaPair, written: Branch, read: Branch): void {
  const changes = opaqueChanges(
    pair.writer.opaqueTexts(written.opaque),
    pair.reader.opaqueTexts(read.opaque),
  );
  if (changes.length > 0)
    pair.note(
      "construct-changed",
      "construct",
      `changed its ${changes.join(" and ")}, which Keyshift does not interpret`,
    );
}
