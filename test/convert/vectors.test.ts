import { expect, test } from "vitest";
import vectors from "../fixtures/convert.json" with { type: "json" };
import { between } from "../support/documents.js";

test.each(vectors)("$name", ({ writer, reader, input, output }) => {
  expect(between(writer, reader).convert(input)).toBe(output);
});
