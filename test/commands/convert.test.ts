import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { keyshift, scratch } from "../support/cli.js";
import { api } from "../support/documents.js";

const vectors = JSON.parse(readFileSync(new URL("../fixtures/convert.json", import.meta.url), "utf8"));

test.each(vectors)("keyshift convert: $name", async ({ writer, reader, input, output }) => {
  const cwd = scratch({ "writer.json": api({}, { T: writer }), "reader.json": api({}, { T: reader }) });
  const result = await keyshift(
    ["convert", "--from", "writer.json", "--to", "reader.json", "--schema", "T"],
    { cwd, input },
  );
  expect(result).toMatchObject({ code: 0, stdout: output });
});
