import { fork } from "node:child_process";
import { Worker } from "node:worker_threads";
import { expect, test } from "vitest";
import { RpcClient, WorkerExitError } from "../../src/util/rpc.js";

interface Methods {
  echoAfter(ms: number, value: unknown): unknown;
  refuse(): void;
  fail(): void;
  exit(): void;
}

const WORKER = new URL("./rpc-worker.mjs", import.meta.url);
const codec = { encode: () => undefined, decode: (message: string) => new RangeError(message) };

test.each([
  { kind: "thread", start: () => new Worker(WORKER, { execArgv: [] }) },
  { kind: "process", start: () => fork(WORKER, { execArgv: [] }) },
])(
  "a $kind answers overlapping calls, passes errors on, and fails open calls as it ends",
  async ({ start }) => {
    const client = new RpcClient<Methods>(start(), codec);
    const unanswered = client.call("echoAfter", 30_000, "never").catch((error) => error);
    try {
      const slow = client.call("echoAfter", 20, "slow");
      expect(await client.call("echoAfter", 0, { quick: true })).toEqual({ quick: true });
      expect(await slow).toBe("slow");
      await expect(client.call("refuse")).rejects.toStrictEqual(new RangeError("too far"));
      await expect(client.call("fail")).rejects.toMatchObject({
        message: "a bug",
        stack: expect.stringContaining("rpc-worker.mjs"),
      });
    } finally {
      await expect(client.call("exit")).rejects.toThrow(WorkerExitError);
    }
    expect(await unanswered).toBeInstanceOf(WorkerExitError);
    await expect(client.call("echoAfter", 0, "late")).rejects.toThrow(WorkerExitError);
  },
);

test("a thread that cannot start fails calls with its own error", async () => {
  const client = new RpcClient<Methods>(new Worker("throw new Error('no start')", { eval: true }));
  await expect(client.call("fail")).rejects.toThrow("no start");
});
