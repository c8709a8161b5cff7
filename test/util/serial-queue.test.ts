import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { SerialQueue } from "../../src/util/serial-queue.js";

test("jobs run in order without overlapping, also after one has failed", async () => {
  const queue = new SerialQueue();
  const events: string[] = [];
  const failing = queue.run(async () => {
    events.push("first starts");
    await nextTurn();
    events.push("first fails");
    throw new Error("broken");
  });
  const following = queue.run(() => {
    events.push("second runs");
    return "done";
  });
  await expect(failing).rejects.toThrow("broken");
  expect(await following).toBe("done");
  expect(events).toEqual(["first starts", "first fails", "second runs"]);
});
