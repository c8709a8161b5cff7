import { type Opaque, shapeOf } from "../model.js";
import type { Source, Sources } from "../source/sources.js";
import { isNode, jsonText, listOf, type Node, nodeOf, textOf } from "../source/values.js";
import { basePaths } from "./servers.js";

const METHODS = ["get", "put", "post", "delete", "options", "head", "patch", "trace", "query"];

export interface RawOperation {
  method: string;
  base: string;
  /** The base paths of the other servers. */
  otherBases: string[];
  /** As written, without the base path. */
  path: string;
  id?: string;
  node: Node;
  pathItem: Node;
}

/** An OpenAPI document, read as far as its routes and the names of its schemas. */
export interface Document {
  sources: Sources;
  source: Source;
  root: Node;
  swagger: boolean;
  /** Before OpenAPI 3.1, constraints beside a `$ref` do not count. */
  refStandsAlone: boolean;
  schemas: Map<string, unknown>;
  operations: RawOperation[];
}

function listOperations(sources: Sources, root: Node, swagger: boolean): RawOperation[] {
  const operations: RawOperation[] = [];
  for (const [path, item] of Object.entries(sources.follow(root.paths))) {
    if (path.startsWith("x-")) continue;
    const pathItem = sources.follow(item);
    for (const [name, value] of Object.entries(pathItem)) {
      if (!METHODS.includes(name.toLowerCase()) || !isNode(value)) continue;
      const node = sources.follow(value);
      const [base, ...otherBases] = basePaths(root, swagger, [node, pathItem]);
      const id = textOf(node.operationId) || undefined;
      operations.push({
        method: name.toUpperCase(),
        base,
        otherBases,
        path: path.startsWith("/") ? path : `/${path}`,
        id,
        node,
        pathItem,
      });
    }
  }
  return operations;
}

/** Returns `undefined` after a report if the source is no OpenAPI document. */
export function openDocument(sources: Sources, source: Source): Document | undefined {
  const root = nodeOf(source.root);
  const version = textOf(root.openapi ?? root.swagger)?.trim();
  const place = { file: source.path, line: sources.originOf(root)?.line ?? 1 };
  if (version === undefined || !/^[23](\.|$)/.test(version)) {
    const cause =
      version === undefined
        ? 'This is no OpenAPI document: it has no "openapi" or "swagger" key.'
        : `OpenAPI ${version} is not supported.`;
    return sources.add({ ...place, cause, fix: "Use a Swagger 2.0, OpenAPI 3.0 or OpenAPI 3.1 document." });
  }
  if ((root.paths ?? undefined) !== undefined && !isNode(root.paths)) {
    sources.add({ ...place, cause: '"paths" is not a mapping.', fix: "Write each path as a key under it." });
  }
  const swagger = version.startsWith("2");
  const named = sources.quietly(() =>
    sources.follow(swagger ? root.definitions : sources.follow(root.components).schemas),
  );
  return {
    sources,
    source,
    root,
    swagger,
    refStandsAlone: swagger || /^3(\.0|$)/.test(version),
    schemas: new Map(Object.entries(named)),
    operations: listOperations(sources, root, swagger),
  };
}

export function rawName(operation: RawOperation): string {
  return operation.id ?? `${operation.method} ${operation.base}${operation.path}`;
}

/** The operations that an `operationId`, or a route with or without its base path, names. */
export function findOperations(document: Document, name: string): RawOperation[] {
  const byId = document.operations.filter(({ id }) => id === name);
  if (byId.length > 0) return byId;
  const shape = shapeOf(name.trim().replace(/^(\w+)\s+/, (_, method: string) => `${method.toUpperCase()} `));
  return document.operations.filter(({ method, base, path }) =>
    [`${method} ${base}${path}`, `${method} ${path}`].some((route) => shapeOf(route) === shape),
  );
}

function writtenParameters({ sources }: Document, { pathItem, node }: RawOperation): Node[] {
  return [...listOf(pathItem.parameters), ...listOf(node.parameters)].filter(isNode).map((written) => {
    const isLocal = textOf(written.$ref)?.startsWith("#") === true;
    return isLocal && !sources.quietly(() => sources.target(written)) ? written : sources.follow(written);
  });
}

const LOCATION = /^(path|query|header|cookie|body|formData)$/i;

function isReadable(parameter: Node): boolean {
  return textOf(parameter.name) !== undefined && textOf(parameter.in) !== undefined;
}

/** An operation's parameters, with those of its path that it does not override. */
export function rawParameters(document: Document, operation: RawOperation): Node[] {
  const parameters = new Map<string, Node>();
  for (const parameter of writtenParameters(document, operation)) {
    if (!isReadable(parameter)) continue;
    if (!LOCATION.test(String(parameter.in))) {
      document.sources.report(
        parameter,
        `A parameter cannot be in "${String(parameter.in)}".`,
        "Use one of: path, query, header, cookie.",
      );
    }
    const name = String(parameter.name);
    parameters.set(`${parameter.in} ${parameter.in === "header" ? name.toLowerCase() : name}`, parameter);
  }
  return [...parameters.values()];
}

/** Parameters with no name, no location or a dead `$ref`. Published documents have them, so they do not block. */
export function unreadableParameters(document: Document, operation: RawOperation): Opaque[] {
  return writtenParameters(document, operation)
    .filter((parameter) => !isReadable(parameter))
    .map((parameter) => ({
      keyword: "unreadable parameter",
      text: jsonText(parameter.$ref ?? parameter.name),
      schemas: [],
    }));
}
