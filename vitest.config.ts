import { defineConfig } from "vitest/config";

/** Suites that need something beyond Node: a corpus, Debian's servers, or a container engine. */
const SUITES_WITH_NEEDS = ["corpus", "services", "containers"];

// Limits only catch hangs, so they are generous enough for a busy two-core machine.
const quick = { testTimeout: 60_000, hookTimeout: 60_000 };
const slow = { testTimeout: 600_000, hookTimeout: 600_000 };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...quick,
          name: "core",
          include: ["test/**/*.test.ts"],
          exclude: SUITES_WITH_NEEDS.map((name) => `test/${name}/**`),
        },
      },
      ...SUITES_WITH_NEEDS.map((name) => ({
        test: { ...slow, name, include: [`test/${name}/**/*.test.ts`] },
      })),
    ],
  },
});
