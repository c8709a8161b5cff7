import { describe, expect, test } from "vitest";
import { int, listOf, object, str } from "../support/documents.js";
import { operation, outcome, swagger, V32, withParameter } from "../support/wire.js";

describe("statuses", () => {
  const [GONE, UNCLEAR] = ["breaking: success-status-changed", "risky: success-status-unclear"];
  const answers = (statuses: string) =>
    operation({
      responses: Object.fromEntries(
        statuses
          .split(" ")
          .filter(Boolean)
          .map((status) => [status, {}]),
      ),
    });

  test.each([
    ["204", "410", GONE],
    ["200 404", "404 5XX", GONE],
    ["204 default", "410 default", GONE],
    ["default", "501", GONE],
    ["200 304", "304 400", GONE],
    ["200 304", "201 304", GONE],
    ["200", "301", GONE],
    ["200 default", "default", UNCLEAR],
    ["200", "", UNCLEAR],
    ["200 302", "302", UNCLEAR],
    ["200", "default", "compatible"],
    ["200", "2XX", "risky: success-status-added"],
    ["200 201", "200 410", "compatible"],
    ["400", "400 410", "compatible"],
  ])("%s to %s", (old, next, expected) => {
    expect(outcome(answers(old), answers(next))).toBe(expected);
  });
});

describe("styles", () => {
  const [record, list] = [object({ a: str }), listOf(int)];
  const [RESTYLED, ENCODING] = ["breaking: parameter-style-changed", "risky: encoding-changed"];

  test.each([
    ["header", "simple", record, RESTYLED],
    ["path", "simple", record, RESTYLED],
    ["path", "label", list, RESTYLED],
    ["path", "label", record, RESTYLED],
    ["path", "matrix", list, RESTYLED],
    ["path", "matrix", record, RESTYLED],
    ["cookie", "cookie", list, RESTYLED],
    ["cookie", "form", list, "adapted"],
    ["header", "simple", list, "same"],
    ["path", "simple", list, "same"],
    ["path", "matrix", int, "same"],
  ])("explode in the %s with style %s, on %j", (place, style, schema, expected) => {
    const [on, off] = [true, false].map((explode) =>
      withParameter({ name: "id", in: place, style, explode, schema }, V32),
    );
    expect(outcome(on, off)).toEqual(expected);
    expect(outcome(off, on)).toEqual(expected);
  });

  test("explode on a response header", () => {
    const answering = (explode: boolean) =>
      operation({ responses: { 200: { headers: { "X-A": { schema: record, explode } } } } });
    expect(outcome(answering(false), answering(true))).toBe(RESTYLED);
  });

  test.each([
    [
      { in: "query", content: { "text/plain": { schema: str } } },
      { in: "query", content: { "application/xml": { schema: str } } },
      ENCODING,
    ],
    [{ in: "query", content: { "text/plain": { schema: str } } }, { in: "query", schema: str }, "same"],
    [{ in: "path", schema: str, allowReserved: true }, { in: "path", schema: str }, ENCODING],
    [{ in: "cookie", schema: str }, { in: "cookie", schema: str, style: "cookie" }, ENCODING],
  ])("%j to %j", (old, next, expected) => {
    expect(
      outcome(withParameter({ name: "id", ...old }, V32), withParameter({ name: "id", ...next }, V32)),
    ).toBe(expected);
  });

  test("the separator of a list inside a Swagger list", () => {
    const nested = (collectionFormat: string) =>
      swagger({ parameters: [{ name: "m", in: "query", ...listOf({ ...list, collectionFormat }) }] });
    expect(outcome(nested("pipes"), nested("ssv"))).toBe(ENCODING);
  });
});

describe("credentials", () => {
  const [NARROWED, CHANGED] = ["risky: security-narrowed", "breaking: security-changed"];
  const scheme = (definition, scopes: string[] = []) =>
    operation({ security: [{ s: scopes }] }, {}, { components: { securitySchemes: { s: definition } } });
  const key = (name: string, place = "header") => scheme({ type: "apiKey", in: place, name });
  const parameter = (name: string, place = "header", required = true) =>
    withParameter({ name, in: place, required, schema: str });
  const http = (name: string) => scheme({ type: "http", scheme: name });
  const oauth = (flows, scopes = ["read"]) => scheme({ type: "oauth2", flows }, scopes);
  const client = { clientCredentials: { tokenUrl: "https://id.test/token" } };
  const code = {
    authorizationCode: { authorizationUrl: "https://id.test/auth", tokenUrl: "https://id.test/code" },
  };

  // The outcome from the first to the second, and then the other way round.
  test.each([
    ["a header and a key", parameter("X-Key"), key("x-key"), "compatible", "compatible"],
    [
      "a query parameter and a key",
      parameter("key", "query"),
      key("key", "query"),
      "compatible",
      "compatible",
    ],
    ["a cookie and a key", parameter("sid", "cookie"), key("sid", "cookie"), "compatible", "compatible"],
    [
      "an optional header and a key",
      parameter("X-Key", "header", false),
      key("X-Key"),
      NARROWED,
      "compatible",
    ],
    [
      "a header and another key",
      parameter("X-Key"),
      key("X-Token"),
      "breaking: parameter-removed, security-changed",
      "breaking: parameter-required",
    ],
    [
      "an Authorization header and such a key",
      parameter("Authorization"),
      key("Authorization"),
      "compatible",
      "compatible",
    ],
    [
      "an Authorization header and a bearer",
      parameter("Authorization"),
      http("bearer"),
      NARROWED,
      "compatible",
    ],
    ["nothing and an Authorization header", operation({}), parameter("Authorization"), NARROWED, "same"],
    ["an Authorization key and a bearer", key("Authorization"), http("Bearer"), NARROWED, "compatible"],
    ["an Authorization key and basic", key("authorization"), http("basic"), NARROWED, "compatible"],
    ["basic and a bearer", http("basic"), http("bearer"), CHANGED, CHANGED],
    ["a key in a header and in the query", key("k"), key("k", "query"), CHANGED, CHANGED],
    ["one flow and two", oauth(client), oauth({ ...client, ...code }), "compatible", NARROWED],
    [
      "one flow, and two with more scopes",
      oauth(client),
      oauth({ ...client, ...code }, ["read", "write"]),
      NARROWED,
      NARROWED,
    ],
    ["one flow and another", oauth(client), oauth(code), NARROWED, NARROWED],
    ["OAuth and any bearer", oauth(client), http("bearer"), "compatible", NARROWED],
  ])("%s", (_, a, b, forth, back) => {
    expect(outcome(a, b)).toEqual(forth);
    expect(outcome(b, a)).toEqual(back);
  });

  test("the flows of one scheme may be separate schemes, as in Swagger 2.0", () => {
    const securitySchemes = { a: { type: "oauth2", flows: client }, b: { type: "oauth2", flows: code } };
    const separate = operation(
      { security: [{ a: ["read"] }, { b: ["read"] }] },
      {},
      { components: { securitySchemes } },
    );
    const joined = oauth({ ...client, ...code });
    expect(outcome(separate, joined)).toBe("compatible");
    expect(outcome(joined, separate)).toBe("compatible");
  });

  test("OpenAPI 3.2 may name a scheme by reference", () => {
    const referring = { ...http("basic"), ...V32 };
    referring.paths["/t/{id}"].post.security = [{ "#/components/securitySchemes/s": [] }];
    expect(outcome(http("basic"), referring)).toBe("same");
  });
});
