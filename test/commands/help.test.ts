import { expect, test } from "vitest";
import { COMMANDS, loadCommand } from "../../dist/src/cli/catalogue.js";
import { keyshift } from "../support/cli.js";

test.each(Object.keys(COMMANDS))(
  "the help of %s has examples, which use flags that it has",
  async (usage) => {
    const [name] = usage.split(" ");
    const { examples, flags } = await loadCommand(usage);
    const { code, stdout } = await keyshift([name, "--help"]);
    expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringContaining("Examples:\n") });
    expect(examples.length).toBeGreaterThan(0);
    for (const [line] of examples) {
      const own = line.split("&&")[0];
      expect(own).toContain(`keyshift ${name}`);
      for (const [, flag] of own.matchAll(/ --([\w-]+)/g)) expect(flags).toHaveProperty([flag]);
    }
  },
);
