import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { corpusPath } from "../../bench/corpus.js";
import { loadDocument } from "../../src/contract/load.js";
import { resolveContracts } from "../../src/resolve/resolve.js";

/** The verdicts that each of openapi-diff's answers agrees with. */
const AGREEING = {
  unchanged: ["same"],
  "no-endpoint-change": ["same"],
  changed: ["compatible", "adapted", "risky", "breaking"],
  compatible: ["same", "compatible", "adapted"],
  incompatible: ["risky", "breaking"],
};

const WIRE = "only what reaches the wire counts";
const PROMISE = "below risky, every value of the writer must be valid for the reader";
const TOLERANT = "whatever the writer now sends, the reader already accepts";
const USED = "a field that the consumer uses is gone, and diff takes the old document to use everything";

/** By the new document: Keyshift's verdict, and the rule of the design that it follows from. */
const DISAGREEMENTS = {
  "parameterDiff/issue-458-integer-limits_9.yaml": [
    "same",
    `${WIRE}: an exclusive flag of false says nothing`,
  ],
  "parameterDiff/issue-458-integer-limits_10.yaml": [
    "same",
    `${WIRE}: an exclusive flag of false says nothing`,
  ],
  "bc_response_header_explode_changed.yaml": ["same", `${WIRE}: explode does nothing to one number`],
  "bc_request_param_explode_changed.yaml": ["same", `${WIRE}: explode does nothing to one string`],
  "bc_request_param_style_changed.yaml": ["same", `${WIRE}: one string is written alike in both styles`],
  "bc_operation_changed_incompatible_operation_id.yaml": [
    "same",
    `${WIRE}: a route that still exists wins over its operationId`,
  ],
  "bc_security_requirement_schemes_increased.yaml": [
    "same",
    `${WIRE}: all three schemes are the one Basic header`,
  ],
  "bc_security_requirements_decreased.yaml": ["same", `${WIRE}: both alternatives are the one Basic header`],
  "bc_security_requirements_scheme_type_changed.yaml": [
    "compatible",
    `${WIRE}: the Basic header is still accepted`,
  ],
  "bc_security_scheme_bearer_format_changed.yaml": [
    "same",
    `${WIRE}: bearerFormat is a hint for readers of the document`,
  ],
  "composed_schema_2.yaml": ["compatible", `${TOLERANT}: the response gains fields and a narrower tag`],
  "bc_response_apiresponse_decreased.yaml": ["compatible", `${TOLERANT}: an error is no longer returned`],
  "bc_response_header_required_increased.yaml": [
    "compatible",
    `${TOLERANT}: a response header is always sent`,
  ],
  "bc_response_minlength_increased.yaml": ["compatible", `${TOLERANT}: a response is more tightly bounded`],
  "bc_response_writeonly_required_decreased.yaml": ["compatible", `${TOLERANT}: a response gains a field`],
  "bc_response_apiresponse_changed_but_compatible.yaml": [
    "risky",
    `${PROMISE}: the consumer does not know the new success status`,
  ],
  "bc_response_minlength_changed_but_compatible.yaml": [
    "risky",
    `${PROMISE}: a response may be shorter than the consumer allows`,
  ],
  "bc_oneof_changed_but_compatible.yaml": [
    "risky",
    `${PROMISE}: a value may fit two branches of the reader's oneOf`,
  ],
  "schemaDiff/schema-add-property-2.yaml": ["breaking", USED],
  "bc_schema_changed_but_compatible.yaml": ["breaking", USED],
  "bc_request_schema_props_put_increased.yaml": ["breaking", USED],
};

test("every disagreement with openapi-diff's verdicts is a known one, with its reason", () => {
  const cases = JSON.parse(readFileSync(corpusPath("openapi-diff/expected.json"), "utf8"));
  const load = (name: string) => loadDocument(corpusPath("openapi-diff/resources", name));
  const found = cases.flatMap(({ old, new: next, expected }) => {
    const { verdict } = resolveContracts(load(old), load(next));
    return AGREEING[expected].includes(verdict) ? [] : [[next, verdict]];
  });
  expect(cases).toHaveLength(143);
  expect(Object.fromEntries(found)).toEqual(
    Object.fromEntries(Object.entries(DISAGREEMENTS).map(([name, [verdict]]) => [name, verdict])),
  );
});
