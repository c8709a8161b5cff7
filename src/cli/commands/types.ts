import { join } from "node:path";
import { loadSignature } from "../../contract/load.js";
import { InputError } from "../../contract/problems.js";
import {
  checkReplaceable,
  DEFAULT_SIGNATURE,
  OVERWRITE_FLAG,
  printLine,
  readIfPresent,
  withPlainLineEnds,
  writeOutput,
} from "../codegen/files.js";
import { defineCommand, EXIT_OK, EXIT_REFUSED } from "../command.js";

const HEADER = '// Written by "keyshift types". To use more of the producer, list it in the signature.\n';

export default defineCommand({
  flags: {
    "out-dir": {
      type: "string",
      requiresArg: true,
      default: "keyshift-types",
      describe: "The folder for the files, one PRODUCER.d.ts for each producer",
    },
    check: {
      type: "boolean",
      default: false,
      describe: "Write nothing, and exit 1 if a file is out of date",
    },
    ...OVERWRITE_FLAG,
  },
  examples: [
    ["keyshift types --out-dir src/api", "Write src/api/catalog.d.ts, without the unused fields"],
    ["keyshift types --check && tsc --noEmit", "Prove that the code uses only what the signature says"],
  ],
  async run({ "out-dir": folder, check, overwrite }, [signature = DEFAULT_SIGNATURE]): Promise<number> {
    const views = Object.entries(loadSignature(signature).signature.uses);
    if (views.length === 0)
      throw new InputError({
        file: signature,
        cause: "It uses no producer.",
        fix: 'Pin one with "keyshift use".',
      });
    // The compiler takes most of a second to load, which --help should not wait for.
    const { typesOf } = await import("../codegen/view-types.js");
    const stale = new Map<string, string>();
    for (const [producer, view] of views) {
      const [file, text] = [join(folder, `${producer}.d.ts`), HEADER + (await typesOf(view))];
      if (withPlainLineEnds(readIfPresent(file) ?? "") === text) printLine(`${file} is up to date.`);
      else stale.set(file, text);
    }
    if (check) {
      for (const file of stale.keys()) printLine(`${file} is out of date. Run this without --check.`);
      return stale.size > 0 ? EXIT_REFUSED : EXIT_OK;
    }
    for (const file of stale.keys()) checkReplaceable(file, (old) => overwrite || old.startsWith(HEADER));
    for (const [file, text] of stale) {
      writeOutput(file, text);
      printLine(`Wrote ${file}.`);
    }
    return EXIT_OK;
  },
});
