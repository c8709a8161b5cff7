import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { describeRegistry } from "./suite.js";

const folder = mkdtempSync(join(tmpdir(), "keyshift-sqlite-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

describeRegistry(async () => join(folder, "registry.db"), 1);
