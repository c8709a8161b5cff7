import { readFileSync } from "node:fs";
import { packagePath } from "../../src/contract/package-path.js";

/** One file or folder of the corpus, and where it comes from. */
export interface CorpusSource {
  /** `owner/name` on GitHub. */
  repo: string;
  /** A whole hash, or an abbreviated one. */
  commit: string;
  path: string;
  /** Its place in the corpus. */
  to: string;
  /** If set, `path` is a folder of openapi-diff's Java tests, and `to` gets the verdicts that they assert. */
  extractVerdicts?: true;
}

const STRIPE_2022 = { repo: "stripe/openapi", commit: "2956fca7ec61" };
const STRIPE_2023 = { repo: "stripe/openapi", commit: "38321b8c12fc" };
const OPENAPI_DIFF = { repo: "OpenAPITools/openapi-diff", commit: "6ca25f4f2cbd" };
const JSON_TEST_SUITE = { repo: "nst/JSONTestSuite", commit: "1ef36fa01286573e846ac449e8683f8833c5b26a" };

type IndexEntry = Pick<CorpusSource, "repo" | "commit" | "path"> & { api: string; file: string };

export function corpusSources(): CorpusSource[] {
  const index = JSON.parse(readFileSync(packagePath("scripts/corpus/INDEX.json"), "utf8")) as IndexEntry[];
  return [
    ...index.map(({ repo, commit, path, api, file }) => ({
      repo,
      commit,
      path,
      to: `histories/${api}/${file}`,
    })),
    { ...STRIPE_2022, path: "openapi/spec3.json", to: "stripe/2022-03-25/spec3.json" },
    { ...STRIPE_2022, path: "openapi/fixtures3.json", to: "stripe/2022-03-25/fixtures3.json" },
    { ...STRIPE_2023, path: "openapi/spec3.yaml", to: "stripe/2023-08-09/spec3.yaml" },
    { ...STRIPE_2023, path: "openapi/fixtures3.json", to: "stripe/2023-08-09/fixtures3.json" },
    { ...OPENAPI_DIFF, path: "core/src/test/resources", to: "openapi-diff/resources" },
    { ...OPENAPI_DIFF, path: "core/src/test/java", to: "openapi-diff/expected.json", extractVerdicts: true },
    { ...JSON_TEST_SUITE, path: "test_parsing", to: "json-parsing/test_parsing" },
    { ...JSON_TEST_SUITE, path: "test_transform", to: "json-parsing/test_transform" },
  ];
}
