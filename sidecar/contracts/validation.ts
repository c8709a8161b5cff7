import { Ajv, type ErrorObject, type ValidateFunction } from "ajv";
import formats from "ajv-formats";
import type { Contract, Media, Operation, SchemaId } from "../../src/contract/model.js";
import { compilePattern } from "../../src/contract/pattern.js";
import type { Side } from "../errors.js";
import { isJson } from "../http/fields.js";
import { type Logger, traceOf } from "../log.js";
import { jsonSchemaOf, referenceTo } from "./json-schema.js";

/** Returns what is wrong with a body, in words that hold nothing of it. */
export type Check = (body: Buffer) => string | undefined;

/** The check for an operation's request body, or with a status for its response body. */
export type Checks = (contentType: string | undefined, status?: number) => Check | undefined;

function contentOf({ body, responses }: Operation, status: number | undefined): Media[] {
  if (status === undefined) return body?.content ?? [];
  const names = [String(status), `${Math.floor(status / 100)}XX`, "default"];
  const declared = names.map((name) => responses.find((response) => response.status === name));
  return declared.find((response) => response !== undefined)?.content ?? [];
}

function mediaFor(content: Media[], contentType: string): Media | undefined {
  const type = (contentType.split(";")[0] as string).trim().toLowerCase();
  // A merge patch leaves out required fields and sets others to null, whatever its schema says.
  if (type === "application/merge-patch+json") return undefined;
  const declared = [type, "application/*", "*/*"].map((name) => content.find((media) => media.type === name));
  return declared.find((media) => media !== undefined);
}

/** Names the place by the contract's own field names, since the keys of a map are data. */
function describe({ instancePath, message }: ErrorObject, names: Set<string>): string {
  const steps = instancePath.split("/").slice(1);
  const place = steps.map((step) =>
    names.has(step.replaceAll("~1", "/").replaceAll("~0", "~")) ? step : "*",
  );
  return `${steps.length === 0 ? "the body" : `/${place.join("/")}`} ${message}`;
}

/** Checks JSON bodies against one contract. Each schema is compiled when it is first needed. */
export class Validator {
  readonly #contract: Contract;
  readonly #log: Logger;
  readonly #names: Set<string>;
  readonly #checks = new Map<string, Check | undefined>();
  readonly #ajv = new Ajv({
    strict: false,
    validateSchema: false,
    ownProperties: true,
    logger: false,
    multipleOfPrecision: 9,
    code: { regExp: Object.assign((pattern: string) => compilePattern(pattern) as RegExp, { code: "" }) },
  });

  constructor(text: string, log: Logger) {
    this.#contract = JSON.parse(text) as Contract;
    this.#log = log;
    const fields = this.#contract.schemas.flatMap((schema) =>
      schema.kind === "object" ? schema.fields : [],
    );
    this.#names = new Set(fields.map(({ name }) => name));
    formats.default(this.#ajv);
    this.#ajv.addSchema([jsonSchemaOf(this.#contract, "request"), jsonSchemaOf(this.#contract, "response")]);
  }

  /** Takes the operation's position in the contract. */
  checksOf(index: number): Checks {
    const operation = this.#contract.operations[index] as Operation;
    return (contentType, status) => {
      if (contentType === undefined || !isJson(contentType)) return undefined;
      const media = mediaFor(contentOf(operation, status), contentType);
      if (media === undefined) return undefined;
      const side = status === undefined ? "request" : "response";
      const key = `${side} ${media.schema}`;
      if (!this.#checks.has(key)) this.#checks.set(key, this.#compile(side, media.schema));
      return this.#checks.get(key);
    };
  }

  #compile(side: Side, id: SchemaId): Check | undefined {
    let validate: ValidateFunction;
    try {
      validate = this.#ajv.compile(referenceTo(side, id));
    } catch (error) {
      this.#log.warn(
        { schema: this.#contract.schemas[id]?.name, trace: traceOf(error) },
        "schema not validated",
      );
      return undefined;
    }
    return (body) => {
      try {
        if (validate(JSON.parse(new TextDecoder().decode(body)))) return undefined;
      } catch (error) {
        return error instanceof SyntaxError
          ? "the body is not JSON"
          : "the body is nested too deeply to check";
      }
      // Of a union's branches, the one that got furthest says most.
      const progress = ({ instancePath, keyword }: ErrorObject): number =>
        instancePath.length + (keyword === "type" ? 0 : 0.5);
      const errors = (validate.errors ?? []).toSorted((a, b) => progress(b) - progress(a));
      return describe(errors[0] as ErrorObject, this.#names);
    };
  }
}
