// Fetches the corpus from its repositories, each file at a fixed commit. CONTRIBUTING.md describes it.
import { parseArgs } from "node:util";
import { fetchCorpus } from "./corpus/fetch.js";
import { corpusFolder } from "./corpus/location.js";
import { corpusSources } from "./corpus/sources.js";

try {
  const { values } = parseArgs({ options: { from: { type: "string", default: "https://github.com" } } });
  const folder = corpusFolder();
  fetchCorpus(corpusSources(), { host: values.from.replace(/\/+$/, ""), folder, log: console.log });
  console.log(`The corpus is complete in ${folder}.`);
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
