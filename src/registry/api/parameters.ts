import { Ajv } from "ajv";
import type { FastifySchemaCompiler, FastifyServerOptions } from "fastify";

// The schemas are our own, so loading the meta-schema to check them would only slow the start.
const ajv = new Ajv({ coerceTypes: true, meta: false, validateSchema: false });

const compileOnFirstUse: FastifySchemaCompiler<object> =
  ({ schema }) =>
  (values) => {
    const validate = ajv.compile(schema);
    return validate(values) ? { value: values } : { error: validate.errors ?? [] };
  };

/** Validates paths and queries. Fastify's own compilers would drop a misspelt parameter without a word. */
export const SCHEMA_CONTROLLER = {
  compilersFactory: { buildValidator: () => compileOnFirstUse, buildSerializer: () => () => JSON.stringify },
} as unknown as FastifyServerOptions["schemaController"];
