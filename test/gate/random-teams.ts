/** Teams that change their services at random, for the test of the gate's safety. */
import { Ajv } from "ajv";
import { versionOf } from "../../src/contract/label.js";
import { contractFromDocument } from "../../src/contract/load.js";
import type { Signature } from "../../src/contract/model.js";
import { createAdapter } from "../../src/convert/adapter.js";
import { newConvertContext } from "../../src/convert/api.js";
import { resolveContracts } from "../../src/resolve/resolve.js";

export const SERVICES = ["a", "b", "c", "d"];

/** A whole number below the bound. */
export type Random = (bound: number) => number;
export const pick = <T>(random: Random, items: T[]) => items[random(items.length)];

interface Field {
  key: string;
  name: string;
  type: "string" | "boolean";
  required: boolean;
}

/** One operation, which takes one record and returns another. */
interface Api {
  path: string;
  sides: [request: Field[], response: Field[]];
}

interface Source {
  api: Api;
  sidecar: boolean;
  uses: Record<string, Api>;
}

export interface Release extends Source {
  id: string;
  signature: Signature;
}

function schemaOf(fields: Field[]) {
  const properties = Object.fromEntries(fields.map(({ key, name, type }) => [name, { type, "x-key": key }]));
  return {
    type: "object",
    properties,
    required: fields.filter(({ required }) => required).map(({ name }) => name),
  };
}

function memoize<T, R>(make: (input: T) => R) {
  const known = new Map<string, R>();
  return (input: T) => {
    const key = JSON.stringify(input);
    if (!known.has(key)) known.set(key, make(input));
    return known.get(key);
  };
}

const contractOf = memoize(({ path, sides }: Api) => {
  const [requestBody, ok] = sides.map((fields) => ({
    description: "",
    content: { "application/json": { schema: schemaOf(fields) } },
  }));
  const post = { operationId: "Call", requestBody, responses: { 200: ok } };
  return contractFromDocument({
    openapi: "3.1.0",
    info: { title: "", version: "1" },
    paths: { [path]: { post } },
  });
});

export class Teams {
  readonly #random: Random;
  readonly #sources = new Map<string, Source>();
  readonly releases = new Map<string, Release>();
  #serial = 0;

  constructor(random: Random) {
    this.#random = random;
    for (const service of SERVICES) {
      const sides: Api["sides"] = [[this.#field(true)], [this.#field(true), this.#field(true)]];
      this.#sources.set(service, { api: { path: "/call", sides }, sidecar: service !== "d", uses: {} });
    }
  }

  #field(required: boolean): Field {
    const key = `k${++this.#serial}`;
    return { key, name: `${key}name`, type: pick(this.#random, ["string", "boolean"] as const), required };
  }

  /** One edit to a service's sources. */
  edit(service: string) {
    const random = this.#random;
    const source = this.#sources.get(service);
    const fields = pick(random, source.api.sides);
    const field = pick(random, fields) ?? this.#field(false);
    const other = pick(random, SERVICES);
    const repin = () => (source.uses[other] = structuredClone(this.#sources.get(other).api));
    pick(random, [
      () => fields.push(this.#field(random(2) === 0)),
      () => fields.push(this.#field(true)),
      () => fields.splice(random(fields.length), 1),
      () => (field.name = `renamed${++this.#serial}`),
      () => (field.required = !field.required),
      () => (field.type = field.type === "string" ? "boolean" : "string"),
      () => (source.api.path = `/call${++this.#serial}`),
      () => (source.sidecar = random(3) > 0),
      () => delete source.uses[other],
      repin,
      repin,
      repin,
    ])();
  }

  /** Every consumer of a service takes its newest document. Returns them. */
  follow(producer: string) {
    const consumers = SERVICES.filter((service) => producer in this.#sources.get(service).uses);
    for (const consumer of consumers)
      this.#sources.get(consumer).uses[producer] = structuredClone(this.#sources.get(producer).api);
    return consumers;
  }

  /** A team builds against a document that may be out of date. */
  pin(consumer: string, { signature, api }: Release) {
    this.#sources.get(consumer).uses[signature.service] = structuredClone(api);
  }

  /** The team gives up its edits. */
  revert({ signature, api, sidecar, uses }: Release) {
    this.#sources.set(signature.service, structuredClone({ api, sidecar, uses }));
  }

  release(service: string) {
    const source = structuredClone(this.#sources.get(service));
    const uses = Object.fromEntries(
      Object.entries(source.uses).map(([name, api]) => [name, contractOf(api)]),
    );
    const signature: Signature = {
      format: 1,
      service,
      sidecar: source.sidecar,
      provides: contractOf(source.api),
      uses,
    };
    const id = idOf(signature);
    if (!this.releases.has(id)) this.releases.set(id, { ...source, id, signature });
    return this.releases.get(id);
  }
}

const ajv = new Ajv({ strict: false, meta: false, validateSchema: false });

const validatorOf = memoize((fields: Field[]) => ajv.compile(schemaOf(fields)));
const idOf = memoize(versionOf);

function faultIn(writer: Field[], reader: Field[], convert: (body: Buffer) => Buffer) {
  const sampleOf = ({ key, type }: Field) => (type === "string" ? `value of ${key}` : true);
  const validate = validatorOf(reader);
  for (const sent of [writer, writer.filter(({ required }) => required)]) {
    const body = JSON.stringify(Object.fromEntries(sent.map((field) => [field.name, sampleOf(field)])));
    const received = JSON.parse(convert(Buffer.from(body)).toString());
    if (!validate(received)) return `${body} arrives invalid: ${ajv.errorsText(validate.errors)}`;
    for (const { key, name } of reader) {
      const field = sent.find((other) => other.key === key);
      if (field && String(received[name]) !== String(sampleOf(field))) return `${body} loses ${field.name}`;
    }
  }
}

/**
 * Converts a call as the sidecars would, and validates what each side receives with ajv. Returns what is
 * wrong, if anything. It does not consult the gate.
 */
export function faultOfCall(consumer: Release, producer: Release) {
  const { service, provides } = producer.signature;
  const view = consumer.uses[service];
  const { plan } = resolveContracts(consumer.signature.uses[service], provides);
  const call = consumer.sidecar ? createAdapter(plan).match("POST", view.path) : undefined;
  const head = { method: "POST", target: view.path, headers: [] };
  if ((call?.requestHead(head, newConvertContext()) ?? head).target !== producer.api.path)
    return "the route is gone";
  const through = (converter) => (body: Buffer) => converter?.convert([body], newConvertContext()) ?? body;
  return (
    faultIn(view.sides[0], producer.api.sides[0], through(call?.requestBody("application/json"))) ??
    faultIn(producer.api.sides[1], view.sides[1], through(call?.responseBody(200, "application/json")))
  );
}
