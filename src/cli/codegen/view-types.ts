// Types come from the view that the gate judges, not from the document's text. So both agree on what
// is used, every dialect works, and openapi-typescript never meets a $ref that it might fetch.
import openapiTS, { astToString, type OpenAPI3 } from "openapi-typescript";
import ts from "typescript";
import { type Contract, type Media, nameOf, type Operation, type Parameter } from "../../contract/model.js";
import type { Node } from "../../contract/source/values.js";
import { NO_USED_FIELDS, ViewSchemas } from "./view-schemas.js";

function describeOperation(schemas: ViewSchemas, operation: Operation): Node {
  const { parameters, body, responses } = operation;
  const contentOf = (content: Media[]): Node =>
    Object.fromEntries(
      content.map(({ type, schema }) => [type, { schema: schemas.use(schema, nameOf(operation)) }]),
    );
  const describeValue = (parameter: Parameter): Node => ({
    required: parameter.required === true,
    schema: schemas.member(parameter),
  });
  return {
    parameters: parameters
      .filter(({ unused }) => !unused)
      .map((parameter) => ({ name: parameter.name, in: parameter.in, ...describeValue(parameter) })),
    ...(body && { requestBody: { required: body.required === true, content: contentOf(body.content) } }),
    responses: Object.fromEntries(
      responses.map(({ status, headers, content }) => [
        status,
        {
          description: "",
          headers: Object.fromEntries(headers.map((header) => [header.name, describeValue(header)])),
          ...(content.length > 0 && { content: contentOf(content) }),
        },
      ]),
    ),
  };
}

function documentOf(view: Contract): OpenAPI3 {
  const schemas = new ViewSchemas(view);
  const paths = new Map<string, Node>();
  const ids = new Set<string>();
  for (const operation of view.operations) {
    const { id, path, method } = operation;
    const described = describeOperation(schemas, operation);
    // openapi-typescript takes no repeated id, and reads one as part of a URL. Its path still reaches the operation.
    if (id !== undefined && !ids.has(id) && !/[%#~]/.test(id)) described.operationId = id;
    ids.add(id ?? "");
    paths.set(path, { ...paths.get(path), [method.toLowerCase()]: described });
  }
  return {
    openapi: "3.1.0",
    info: { title: "View", version: "1" },
    paths: Object.fromEntries(paths),
    components: { schemas: schemas.components() },
  } as OpenAPI3;
}

/** TypeScript declarations for the operations, types and fields that a view uses. */
export async function typesOf(view: Contract): Promise<string> {
  const nodes = await openapiTS(documentOf(view), {
    silent: true,
    // By default openapi-typescript writes Record<string, never>, which lets code read any field.
    transform: (schema) =>
      NO_USED_FIELDS in schema ? ts.factory.createKeywordTypeNode(ts.SyntaxKind.ObjectKeyword) : undefined,
  });
  return astToString(nodes);
}
