// Every public name of each release still exists.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import ts from "typescript";
import { beforeAll, describe, expect, test } from "vitest";
import { keyshift } from "../support/cli.js";
import { startRegistry } from "../support/registry.js";
import { type Build, buildRelease, CURRENT, RELEASES } from "../support/released.js";

const read = ({ root }: Build, path: string) => readFileSync(join(root, path), "utf8");
const exportsOf = (build: Build) => JSON.parse(read(build, "package.json")).exports;

async function flagsOf({ bin }: Build, command: string) {
  const { code, stdout } = await keyshift([command, "--help"], { bin });
  expect(code).toBe(0);
  return (stdout.match(/(?<=^\s+)--[a-z-]+/gm) ?? []).map((flag) => `${command} ${flag}`);
}

/** The names in the first column of a page's tables. */
const namesInTables = (page: string) => page.match(/(?<=^\| `)[\w-]+(?=`)/gm) ?? [];

/** The values that a module exports, and the methods of those that are classes. */
async function valuesOf(build: Build, entry: string) {
  const module = await import(pathToFileURL(join(build.root, exportsOf(build)[entry].default)).href);
  return Object.entries<{ prototype?: object }>(module).flatMap(([name, { prototype = {} }]) => [
    name,
    ...Object.getOwnPropertyNames(prototype).map((method) => `${name}.${method}`),
  ]);
}

/** The types that a module exports, and their members. */
function typesOf(build: Build, entry: string) {
  const file = join(build.root, exportsOf(build)[entry].types);
  const program = ts.createProgram([file], { module: ts.ModuleKind.NodeNext, types: [], noLib: true });
  const checker = program.getTypeChecker();
  return checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
    .flatMap((symbol) => {
      const members = checker.getDeclaredTypeOfSymbol(symbol).getProperties();
      return [
        symbol.name,
        ...members.filter(({ name }) => /^[a-z]/i.test(name)).map(({ name }) => `${symbol.name}.${name}`),
      ];
    });
}

async function routesOf({ bin }: Build) {
  const { url } = await startRegistry({ bin });
  const { paths } = await (await fetch(`${url}/v1/openapi.json`)).json();
  return Object.keys(paths).flatMap((path) => Object.keys(paths[path]).map((method) => `${method} ${path}`));
}

function signatureKeysOf(build: Build) {
  const keys: string[] = [];
  JSON.parse(read(build, "schemas/signature.schema.json"), (name, value) => {
    if (name === "properties") keys.push(...Object.keys(value));
    return value;
  });
  return keys;
}

function expectKept(released: string[], current: string[]) {
  expect(released).not.toEqual([]);
  expect(released.filter((name) => !current.includes(name))).toEqual([]);
}

describe.each(RELEASES)("the release %s", (commit) => {
  let released: Build;
  beforeAll(async () => {
    released = await buildRelease(commit);
  });

  test("has no command or flag that is gone", async () => {
    const commands = read(released, "docs/cli.md").match(/(?<=^## )[a-z-]+$/gm);
    expect(commands).toContain("sidecar");
    for (const command of commands)
      expectKept(await flagsOf(released, command), await flagsOf(CURRENT, command));
  });

  // Other tests hold these pages to the code.
  test.each(["errors", "metrics", "protocol", "rules"])("lists no name in %s.md that is gone", (page) => {
    const pages = readdirSync(join(CURRENT.root, "docs")).filter((name) => name.endsWith(".md"));
    const documented = pages.flatMap((name) => namesInTables(read(CURRENT, `docs/${name}`)));
    expectKept(namesInTables(read(released, `docs/${page}.md`)), documented);
  });

  test("has no entry point that is gone", () => {
    expectKept(Object.keys(exportsOf(released)), Object.keys(exportsOf(CURRENT)));
  });

  test.each(["./registry-client", "./testcontainers"])(
    "exports nothing from %s that is gone",
    async (entry) => {
      expectKept(await valuesOf(released, entry), await valuesOf(CURRENT, entry));
      expectKept(typesOf(released, entry), typesOf(CURRENT, entry));
    },
  );

  test("has no route of the registry that is gone", async () => {
    expectKept(await routesOf(released), await routesOf(CURRENT));
  });

  test("has no key of a signature that is gone", () => {
    expectKept(signatureKeysOf(released), signatureKeysOf(CURRENT));
  });
});
