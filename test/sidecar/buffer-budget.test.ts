import { expect, it } from "vitest";
import { BufferBudget } from "../../sidecar/exchange/buffer-budget.js";

const MIB = 2 ** 20;

function budgetOf(maxBytes: number) {
  const budget = new BufferBudget(maxBytes);
  const holding = (bytes: number) => {
    const holder = { reservedBytes: bytes, finished: false };
    budget.count(holder, bytes);
    return holder;
  };
  const release = (holder) => {
    const bytes = holder.reservedBytes;
    holder.reservedBytes = 0;
    budget.count(holder, -bytes);
  };
  return { budget, holding, release };
}

it("lets one large call past the limit, modest ones into a reserve, and small ones always", () => {
  const { budget, holding } = budgetOf(8 * MIB);
  const sizes = [6 * MIB, 9 * MIB, 2 * MIB, MIB, MIB, MIB, 1000];
  expect(sizes.map((size) => budget.admits(holding(size)))).toEqual([
    true,
    true,
    false,
    true,
    true,
    false,
    true,
  ]);
});

it("gives room to the call that has waited longest, and refuses one whose time is up", () => {
  const { budget, holding, release } = budgetOf(MIB);
  const first = holding(2 * MIB);
  budget.admits(first);
  const answers = [];
  for (const name of ["second", "third"])
    budget.wait(holding(2 * MIB), 100, (room) => answers.push([name, room]));
  budget.tick(50);
  expect(answers).toEqual([]);
  release(first);
  budget.tick(100);
  expect(answers).toEqual([
    ["second", true],
    ["third", false],
  ]);
});
