import { once } from "node:events";
import { gzipSync } from "node:zlib";
import { pino } from "pino";
import { describe, expect, it } from "vitest";
import { BodyValidator } from "../../sidecar/validation/validator.js";
import { contractFromDocument } from "../../src/contract/load.js";
import { call, json, open } from "../support/http.js";
import { shop } from "../support/shop.js";
import { eventually, startSidecar } from "../support/sidecar.js";
import { rewrittenCases, useTopology, watchMetric } from "./topology.js";

describe("validation", () => {
  const args = ["--validate", "enforce"];
  const topology = useTopology({ producerArgs: args, consumerArgs: args });

  describe.each(rewrittenCases(topology))("under enforce, through $through", ({ base, pin, converter }) => {
    const send = (body?: object | Buffer, headers = {}) =>
      call(`${base()}/old/x`, { body, headers: { ...pin(), ...headers } });

    it("passes what keeps the contract, carried fields included", async () => {
      expect((await send({ amount: 1, "#n1": "a" })).body).toBe('{"amount":1,"#n1":"a"}');
    });

    it("refuses a request that breaks it, before the app is called", async () => {
      const violations = await watchMetric(converter(), "keyshift_contract_violations_total", {
        message: "request",
      });
      const refusals = [
        await send({ amount: "1" }),
        await send(gzipSync('{"name":1}'), { "Content-Encoding": "gzip" }),
      ];
      expect(refusals).toMatchObject(Array(2).fill({ status: 400, error: "request-invalid" }));
      expect(topology.app.seen).toEqual([]);
      expect(await violations()).toBe(2);
    });

    it("withholds a response that breaks it", async () => {
      topology.app.handle = (_, response) => json(response, { price: 1.5 });
      expect(await send()).toMatchObject({ status: 502, error: "response-invalid" });
    });

    it("lets an error through, whatever its body", async () => {
      topology.app.handle = (_, response) => json(response, "oops", 503);
      expect(await send()).toMatchObject({ status: 503, body: "oops" });
    });
  });

  it("under report counts and logs a violation, lets it pass, and does not wait for an endless body", async () => {
    const setup = { signature: shop(2), registry: topology.registry.url, app: topology.app.url };
    const sidecar = await startSidecar({ ...setup, args: ["--validate", "report"] });
    for (const body of ['{"price":1}', '{"price":"hunter2"}']) {
      expect((await call(`${sidecar.inbound}/new/x`, { body })).body).toBe(body);
    }
    for (const message of ["request", "response"]) {
      const labels = { direction: "inbound", operation: "Submit", message };
      expect(await sidecar.metric("keyshift_contract_violations_total", labels)).toBe(1);
    }
    await eventually(() =>
      expect(sidecar.logs).toContainEqual(expect.objectContaining({ violation: "/price must be integer" })),
    );
    expect(JSON.stringify(sidecar.logs)).not.toContain("hunter2");

    topology.app.handle = (_, response) =>
      response.writeHead(200, { "Content-Type": "application/json" }).write("{}\n");
    const { request, response } = open(`${sidecar.inbound}/plain/watch`);
    request.end();
    expect(String((await once(await response, "data"))[0])).toBe("{}\n");
    request.destroy();
  });
});

describe("a check", () => {
  const text = { type: "string" };
  const object = (properties: object, rest = {}) => ({ type: "object", properties, ...rest });
  const violation = (schema: object, body: string, status?: number) => {
    const content = { "application/json": { schema: { $ref: "#/components/schemas/T" } } };
    const post = { requestBody: { content }, responses: { "2XX": { description: "", content } } };
    const contract = contractFromDocument({
      openapi: "3.1.0",
      paths: { "/": { post } },
      components: { schemas: { T: schema } },
    });
    const check = new BodyValidator(JSON.stringify(contract), pino({ level: "silent" })).checksOf(0)(
      "application/json",
      status,
    );
    expect(check).toBeDefined();
    return check?.(Buffer.from(body));
  };

  it.each([
    [object({ a: text }, { required: ["a"] }), '{"a":""}', "{}", "the body must have required property 'a'"],
    [
      object({ constructor: text }, { required: ["constructor"] }),
      '{"constructor":""}',
      "{}",
      "required property",
    ],
    [
      object({ a: text }, { additionalProperties: false }),
      "{}",
      '{"secret":1}',
      "the body must NOT have additional properties",
    ],
    [{ type: "object", additionalProperties: text }, '{"k":""}', '{"secret":1}', "/* must be string"],
    [
      object({ next: { $ref: "#/components/schemas/T" }, a: text }),
      '{"next":{}}',
      '{"next":{"a":1}}',
      "/next/a must be string",
    ],
    [
      { type: "array", prefixItems: [text], items: { type: "integer" } },
      '["a",1]',
      '["a","b"]',
      "must be integer",
    ],
    [{ type: ["string", "null"], enum: ["a", null] }, "null", '"b"', "allowed values"],
    [{ type: "number", exclusiveMinimum: 0, multipleOf: 0.01 }, "19.99", "0", "must be > 0"],
    [{ ...text, pattern: "^\\d\\-\\d$" }, '"1-2"', '"12"', "must match pattern"],
    [
      { ...text, format: "uuid" },
      '"123e4567-e89b-12d3-a456-426614174000"',
      '"a"',
      'must match format "uuid"',
    ],
    [{ ...text, pattern: "(?i)a", format: "house-style" }, '"b"', "1", "must be string"],
    [text, '\ufeff"a"', '"a', "the body is not JSON"],
  ])("of %j takes %s and refuses %s", (schema, good, bad, words) => {
    expect(violation(schema, good)).toBeUndefined();
    expect(violation(schema, bad)).toContain(words);
  });

  it("asks for read-only fields in responses alone, and for write-only fields in requests alone", () => {
    const schema = object(
      { id: { ...text, readOnly: true }, pin: { ...text, writeOnly: true } },
      { required: ["id", "pin"] },
    );
    const inRequest = (body: string) => violation(schema, body);
    const inResponse = (body: string) => violation(schema, body, 201);
    expect(inRequest('{"pin":""}')).toBeUndefined();
    expect(inResponse('{"id":""}')).toBeUndefined();
    expect(inRequest('{"id":""}')).toContain("'pin'");
    expect(inResponse('{"pin":""}')).toContain("'id'");
  });
});
