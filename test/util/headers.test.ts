import { expect, it } from "vitest";
import { editHeaders, headerTokens, headerValue, withHeader } from "../../src/util/headers.js";

const HEADERS = ["Vary", "A", "Content-Type", "text/plain", "vary", "B", "content-type", "text/html"];

it("joins the lines of a repeated header, but takes the first Content-Type", () => {
  expect(headerValue(HEADERS, "vary")).toBe("A, B");
  expect(headerValue(HEADERS, "content-type")).toBe("text/plain");
  expect(headerValue(HEADERS, "etag")).toBeUndefined();
});

it("keeps the order and case of the lines that an edit leaves", () => {
  const edited = editHeaders(HEADERS, (name, value) => (name === "vary" ? `${value}!` : undefined));
  expect(edited).toEqual(["Vary", "A!", "vary", "B!"]);
});

it("replaces or removes every line of a header", () => {
  expect(withHeader(HEADERS, "content-type", "a/b")).toEqual([
    "Vary",
    "A",
    "vary",
    "B",
    "content-type",
    "a/b",
  ]);
  expect(withHeader(HEADERS, "content-type")).toEqual(["Vary", "A", "vary", "B"]);
});

it("splits a list into its tokens", () => {
  expect(headerTokens(" Gzip,, br;q=1 ")).toEqual(["gzip", "br;q=1"]);
});
