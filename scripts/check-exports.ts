// Fails if two files export a declaration of the same name, so that a search for a name finds one thing.
// Takes the root of the tree to check.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import ts from "typescript";
import { groupBy } from "../src/util/collections.js";

const FOLDERS = ["src", "sidecar", "registry-client", "examples", "bench", "scripts"];

function boundNames(name: ts.BindingName): string[] {
  if (ts.isIdentifier(name)) return [name.text];
  return [...name.elements].flatMap((element) =>
    ts.isBindingElement(element) ? boundNames(element.name) : [],
  );
}

/** Passing on another file's name, with `from` or without, declares nothing. Giving it a new name does. */
function exportedBy(statement: ts.Statement, imported: ReadonlySet<string>): string[] {
  if (ts.isExportDeclaration(statement)) {
    const { exportClause: clause, moduleSpecifier: from } = statement;
    if (clause === undefined) return [];
    if (ts.isNamespaceExport(clause)) return [clause.name.text];
    return clause.elements
      .filter(({ name, propertyName }) => propertyName ?? (from === undefined && !imported.has(name.text)))
      .map(({ name }) => name.text);
  }
  const modifiers = ts.canHaveModifiers(statement) ? (ts.getModifiers(statement) ?? []) : [];
  if (!modifiers.some(({ kind }) => kind === ts.SyntaxKind.ExportKeyword)) return [];
  if (ts.isVariableStatement(statement))
    return statement.declarationList.declarations.flatMap(({ name }) => boundNames(name));
  const { name } = statement as ts.DeclarationStatement;
  return name === undefined ? [] : [name.text];
}

function importedBy(statement: ts.Statement): string[] {
  const bindings = ts.isImportDeclaration(statement) ? statement.importClause?.namedBindings : undefined;
  return bindings && ts.isNamedImports(bindings) ? bindings.elements.map(({ name }) => name.text) : [];
}

const root = process.argv[2] ?? ".";
const files = FOLDERS.filter((folder) => existsSync(join(root, folder))).flatMap((folder) =>
  readdirSync(join(root, folder), { recursive: true, encoding: "utf8" })
    .filter((entry) => entry.endsWith(".ts"))
    .map((entry) => posix.join(folder, entry.replaceAll("\\", "/"))),
);
const exported = files.sort().flatMap((file) => {
  const text = readFileSync(join(root, file), "utf8");
  const { statements } = ts.createSourceFile(file, text, ts.ScriptTarget.Latest);
  const imported = new Set(statements.flatMap(importedBy));
  // Overloads, and a type and a value of one name, count once.
  const names = new Set(statements.flatMap((statement) => exportedBy(statement, imported)));
  return [...names].map((name) => ({ name, file }));
});
for (const [name, places] of groupBy(exported, ({ name }) => name)) {
  if (places.length === 1) continue;
  console.error(`${name} is exported by ${places.map(({ file }) => file).join(" and ")}`);
  process.exitCode = 1;
}
if (exported.length === 0) process.exitCode = 1;
console.log(`Checked ${exported.length} exported names in ${files.length} files.`);
