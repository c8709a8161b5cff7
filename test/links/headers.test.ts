// URLs, cookies and the headers that name other headers or methods.
import { describe, expect, test } from "vitest";
import { type LinkContext, requestRewriters, rewriteLinks } from "../../sidecar/exchange/links.js";
import { rewriteUrl } from "../../sidecar/exchange/urls.js";
import { newConvertContext } from "../../src/convert/api.js";
import { adapting } from "../support/calls.js";
import { api, str } from "../support/documents.js";
import { ordersDocument } from "../support/orders.js";

const next = ordersDocument(2);
next.paths["/purchases/search"] = { get: { responses: { 204: {} } } };
const { adapter } = adapting(ordersDocument(1), next);
const context: LinkContext = {
  isService: (authority) => authority === "shop.internal",
  fromPrefix: "/api",
  toOrigin: () => "http://sidecar",
  toPrefix: "/shop",
  convertTarget: (target) => adapter.targets.toConsumer(target),
  convertCookiePath: (path) => adapter.targets.cookiePath(path),
  bases: ["/api/purchases", "/shop/orders"],
  replacedHost: "shop.internal:80",
};

describe("a URL", () => {
  test.each([
    ["http://shop.internal/api/purchases?a=%2f&cursor=2#top", "http://sidecar/shop/orders?a=%2f&after=2#top"],
    ["//me@shop.internal/api/purchases/1", "//me@sidecar/shop/orders/1"],
    ["/api/purchases{?cursor}", "/shop/orders{?cursor}"],
    ["?cursor=2", "/shop/orders?after=2"],
    ["/api/purchases/search", "/shop/purchases/search"],
    ["/api/purchases?design=1&token=2", "/shop/orders?design=1&token=2"],
    ["/api/purchases?cursor=2&signature=s", "/shop/purchases?cursor=2&signature=s"],
  ])("%s becomes %s", (url, rewritten) => {
    expect(rewriteUrl(url, context, context.bases)).toBe(rewritten);
  });

  test.each([
    "http://other/api/purchases",
    "http://shop.internal.other/api/purchases",
    "http://shop.internal@other/api/purchases",
    "http://shop.internal/apiary",
    "http://shop.internal/api/purchases/1?X-Amz-Signature=s",
    "http://shop.internal/api/purchases/1?se=1&sig=s",
    "mailto:a@shop.internal",
    "notes",
    "purchases/ and more",
    "http://[",
    "#top",
    "",
  ])("%j stays", (url) => {
    expect(rewriteUrl(url, context, context.bases)).toBe(url);
  });

  test("returns to the producer as it left", () => {
    for (const target of [
      "/purchases/a%2Fb",
      "/purchases?x&cursor=a+b&cursor=",
      "/notes/",
      "/elsewhere?after=1",
    ])
      expect(adapter.targets.toProducer(adapter.targets.toConsumer(target))).toBe(target);
  });

  test("in a field that only has a link's key must be absolute", () => {
    expect(["/a", "http://a"].map(requestRewriters(() => "rewritten").namesake)).toEqual(["/a", "rewritten"]);
  });
});

test.each([
  ["s=/api; Path=/api/purchases; HttpOnly", "s=/api; Path=/shop/orders; HttpOnly"],
  ["s=1;path=/api/purchases/7", "s=1;path=/shop/orders/7"],
  ["s=1; Path=/api/purchases/", "s=1; Path=/shop/orders"],
  ["s=1; Path=/api/notes", "s=1; Path=/shop/notes"],
  ["s=1; Path=/api/", "s=1; Path=/shop"],
  ["__Host-s=1; Path=/", "__Host-s=1; Path=/"],
  ["s=1; Path=/other", "s=1; Path=/other"],
  ["s=1; Domain=.internal; Secure", "s=1; Secure"],
  ["s=1; Domain=other.test", "s=1; Domain=other.test"],
])("the cookie %s becomes %s", (cookie, rewritten) => {
  expect(rewriteLinks(["Set-Cookie", cookie], context)).toEqual(["Set-Cookie", rewritten]);
});

function exchange(line: string, headers: object, answer: object, through = adapter) {
  const [method, target] = line.split(" ");
  const call = through.match(method, target, Object.entries(headers).flat());
  const sent = call.requestHead(
    { method, target, headers: Object.entries(headers).flat() },
    newConvertContext(),
  );
  const got = call.responseHeaders(200, Object.entries(answer).flat(), newConvertContext());
  return [`${sent.method} ${sent.target}`, sent.headers.join(" "), got.join(" ")];
}

describe("OPTIONS and HEAD", () => {
  test("follow a renamed route", () => {
    expect(exchange("OPTIONS /orders/1", {}, { Allow: "GET,POST,OPTIONS" })).toEqual([
      "OPTIONS /purchases/1",
      "",
      "Allow GET, PUT, OPTIONS",
    ]);
    expect(exchange("OPTIONS /orders?after=1", {}, { Allow: "GET,POST" })).toEqual([
      "OPTIONS /purchases?cursor=1",
      "",
      "Allow GET,POST",
    ]);
    expect(exchange("HEAD /orders?after=1", {}, {})[0]).toBe("HEAD /purchases?cursor=1");
    expect(adapter.match("OPTIONS", "/elsewhere")).toBeUndefined();
  });

  test("a preflight asks for the producer's method and headers, and is answered with the consumer's", () => {
    const asked = {
      "Access-Control-Request-Method": "PUT",
      "Access-Control-Request-Headers": "content-type,x-shop",
    };
    const allowed = {
      "Access-Control-Allow-Methods": "POST",
      "Access-Control-Allow-Headers": "X-Tenant, Content-Type",
    };
    expect(exchange("OPTIONS /orders/1", asked, allowed)).toEqual([
      "OPTIONS /purchases/1",
      "Access-Control-Request-Method POST Access-Control-Request-Headers content-type, x-tenant",
      "Access-Control-Allow-Methods PUT Access-Control-Allow-Headers x-shop, Content-Type",
    ]);
  });

  test("a preflight allows a header that has moved to the query", () => {
    const document = (place) =>
      api({
        "/t": {
          get: {
            parameters: [{ name: "shop", in: place, "x-key": "s", schema: str }],
            responses: { 204: {} },
          },
        },
      });
    const moved = adapting(document("header"), document("query")).adapter;
    expect(
      exchange(
        "OPTIONS /t",
        { "Access-Control-Request-Headers": "shop" },
        { "Access-Control-Allow-Origin": "*" },
        moved,
      ),
    ).toEqual(["OPTIONS /t", "", "Access-Control-Allow-Origin * access-control-allow-headers shop"]);
  });
});

test("Vary and the exposed headers get the consumer's names", () => {
  const answer = { Vary: "Accept,X-Tenant", "Access-Control-Expose-Headers": "X-Total", "X-Total": "1" };
  expect(exchange("GET /orders", {}, answer)[2]).toBe(
    "Vary Accept, x-shop Access-Control-Expose-Headers x-count x-count 1",
  );
});
