import { expect, test } from "vitest";
import type { Candidate } from "../../registry-client/index.js";
import { judgeUndeployment } from "../../src/gate/gate.js";
import type { LiveVersion } from "../../src/gate/model.js";
import type { Report } from "../../src/gate/report.js";
import { createTasks } from "../../src/registry/analysis/tasks.js";
import { DEPLOYMENT_RULES } from "../../src/resolve/rules/deployments.js";
import { A, AB, B, service } from "../support/signatures.js";

const tasks = createTasks();
const texts = new Map<string, string>();

function versionOf(candidate: Candidate) {
  const intake = tasks.read("check", Buffer.from(JSON.stringify({ candidates: [candidate] })));
  for (const [digest, text] of intake.texts) texts.set(digest, text);
  return intake.candidates[0].version;
}

const live = (candidate: Candidate, state: LiveVersion["state"] = "current") => ({
  ...versionOf(candidate),
  state,
});

function judge(candidates: Candidate[], versions: LiveVersion[] = [], more = {}) {
  const deployment = {
    candidates: candidates.map(versionOf),
    live: versions,
    strict: false,
    retired: new Map(),
  };
  return tasks.judge({ ...deployment, ...more }, texts).report;
}

const web = service("web", A, { shop: A });
const retired = new Map([["shop", [{ owner: "Item", key: "b", type: "array of integer" }]]]);

const FIXTURES: Record<keyof typeof DEPLOYMENT_RULES, [() => Report, string]> = {
  "producer-missing": [() => judge([web]), "web uses shop"],
  "producer-pending": [() => judge([web], [live(service("shop", A), "pending")]), "has not started"],
  "producer-provides-nothing": [
    () => judge([service("shop")], [live(service("shop", A)), live(web)]),
    "no API",
  ],
  "service-in-use": [() => judgeUndeployment("shop", [live(web)]), "web still uses shop"],
  "rollout-cycle": [
    () => judge([service("shop", B), service("web", A, { shop: B })], [live(service("shop", A)), live(web)]),
    "shop -> web -> shop",
  ],
  "retired-key-reused": [
    () => judge([service("shop", AB)], [], { retired }),
    "was array of integer and is now string",
  ],
};

test.each(Object.entries(DEPLOYMENT_RULES))("%s", (rule, { level, fix }) => {
  const [run, words] = FIXTURES[rule];
  const report = run();
  expect(report.findings[0]).toMatchObject({ rule, level, fix, message: expect.stringContaining(words) });
  expect(report).toMatchObject({ verdict: level, admitted: level !== "breaking" });
});

test("a reused key refuses under strict, also beneath a new name", () => {
  const renamed = service("shop", { c: { type: "string", "x-key": "b" } });
  expect(judge([renamed], [], { retired, strict: true })).toMatchObject({
    admitted: false,
    findings: [{ field: "Item.c" }],
  });
});

test("a missing operation is refused by name", () => {
  const shop = service("shop", A);
  shop.signature.provides.operations = [];
  expect(judge([web], [live(shop)])).toMatchObject({
    admitted: false,
    findings: [{ operations: ["Get"], service: "shop" }],
  });
});

test("a service that calls itself must suit its own old version", () => {
  const old = [live(service("tree", AB, { tree: AB }))];
  expect(judge([service("tree", A, { tree: A })], old)).toMatchObject({ admitted: false, cycle: ["tree"] });
  expect(judge([service("tree", AB, { tree: A })], old)).toMatchObject({ admitted: true });
});

test("giving up a sidecar is refused where it was needed", () => {
  const running = [live(service("shop", { b: { type: "string", "x-key": "a" } })), live(web)];
  expect(judge([service("web", A, { shop: A }, false)], running)).toMatchObject({
    admitted: false,
    verdict: "adapted",
  });
});
