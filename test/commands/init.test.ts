import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadSignature } from "../../src/contract/load.js";
import { keyshift, scratch } from "../support/cli.js";
import { api } from "../support/documents.js";

const ORDERS = api({ "/orders": { get: { responses: {} } } }, {}, { info: { title: "Order Service API" } });

test("it finds the document, names the service, and never replaces a signature unasked", async () => {
  const cwd = scratch({ "openapi.json": ORDERS });
  const signature = () => loadSignature(join(cwd, "keyshift.yaml")).signature;
  expect(await keyshift(["init"], { cwd })).toMatchObject({ code: 0 });
  expect(signature()).toMatchObject({
    service: "order-service",
    provides: { operations: [{ path: "/orders" }] },
  });

  const again = ["init", "--service", "007", "--unknown-fields", "restore"];
  expect(await keyshift(again, { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--overwrite"),
  });
  expect(signature().service).toBe("order-service");
  await keyshift([...again, "--overwrite"], { cwd });
  expect(signature()).toMatchObject({ service: "007", provides: { unknownFields: "restore" } });
});

test("the document's path is written from the signature's folder", async () => {
  const cwd = scratch({ "api: #1/orders.json": ORDERS });
  await keyshift(["init", "api: #1/orders.json", "--signature", "deploy/keyshift.yaml"], { cwd });
  expect([...loadSignature(join(cwd, "deploy/keyshift.yaml")).files().keys()]).toContain(
    "../api: #1/orders.json",
  );
});

test.each([
  [["other.json"], "no OpenAPI document"],
  [["--service", "two words"], "no service name"],
  [["openapi.json", "--signature", "openapi.json", "--overwrite"], "the document itself"],
])("%j is refused, and nothing is written", async (args, cause) => {
  const cwd = scratch({ "openapi.json": ORDERS, "other.json": {} });
  expect(await keyshift(["init", ...args], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(cause),
  });
  expect(() => readFileSync(join(cwd, "keyshift.yaml"))).toThrow("ENOENT");
  expect(JSON.parse(readFileSync(join(cwd, "openapi.json"), "utf8"))).toEqual(ORDERS);
});
