// Reads the verdicts that OpenAPITools/openapi-diff's own tests assert. Only a plain call of one of its
// assertion helpers counts, with two file names that are literals or constants of the class.
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";

interface AssertedVerdict {
  old: string;
  new: string;
  expected: string;
  test: string;
}

const VERDICT_OF_HELPER = new Map([
  ["assertSpecUnchanged", "unchanged"],
  ["assertOpenApiAreEquals", "no-endpoint-change"],
  ["assertOpenApiChangedEndpoints", "changed"],
  ["assertSpecChangedButCompatible", "compatible"],
  ["assertOpenApiBackwardCompatible", "compatible"],
  ["assertSpecIncompatible", "incompatible"],
  ["assertOpenApiBackwardIncompatible", "incompatible"],
]);

const STRING_OR_COMMENT = /("(?:\\.|[^"\\\n])*")|\/\/.*|\/\*[\s\S]*?\*\//g;
const CONSTANT = /\bString\s+(\w+)\s*=\s*("[^"]*")\s*;/g;
/** The project's formatter closes each method with a brace that is indented by two spaces. */
const METHOD_END = /^ {2}\}/m;
/** A call that starts a statement, which leaves out those in a lambda that is expected to throw. */
const HELPER_CALL = /(?<=[;{}]\s*)(?:TestUtils\.)?(assert\w+)\(\s*("[^"]*"|\w+)\s*,\s*("[^"]*"|\w+)\s*[,)]/g;

function verdictsInClass(file: string, source: string): AssertedVerdict[] {
  const code = source.replace(STRING_OR_COMMENT, "$1");
  // A method may shadow a constant, so the last declaration before a call is the one in force.
  const constants = new Map<string | undefined, string | undefined>();
  const fileOf = (argument = ""): string | undefined =>
    (argument.startsWith('"') ? argument : constants.get(argument))?.slice(1, -1);
  return code.split(METHOD_END).flatMap((method) => {
    for (const [, name, literal] of method.matchAll(CONSTANT)) constants.set(name, literal);
    const name = /@Test\b[\s\S]*?\bvoid\s+(\w+)/.exec(method)?.[1];
    // On a class, @Disabled drops only the first test. The published figures were measured on that selection.
    if (name === undefined || method.includes("@Disabled")) return [];
    return [...method.matchAll(HELPER_CALL)].flatMap(([, helper = "", first, second]) => {
      const [expected, old, next] = [VERDICT_OF_HELPER.get(helper), fileOf(first), fileOf(second)];
      return expected && old && next ? { old, new: next, expected, test: `${file}#${name}` } : [];
    });
  });
}

/** The verdicts of all test classes under a folder, in the order of their paths. */
export function extractJavaVerdicts(folder: string): AssertedVerdict[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith("Test.java"))
    .sort()
    .flatMap((path) => verdictsInClass(basename(path), readFileSync(join(folder, path), "utf8")));
}
