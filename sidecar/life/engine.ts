// Settings of V8 that the benchmark shows to pay. They are made here so that no command line has to carry them.
import { executionAsyncResource } from "node:async_hooks";
import { getHeapSpaceStatistics, setFlagsFromString } from "node:v8";

/** Both halves together. V8 would grow it to 32 MiB, which costs that memory and saves no time. */
const YOUNG_SPACE_BYTES = 8 * 1024 * 1024;

const FLAGS = [
  // Unrolling undici's parser takes some 20 MB while it is being optimised.
  "--no-wasm-loop-unrolling",
  // Little survives a call, so waking helper threads costs more than the collection that they help with.
  "--no-parallel-scavenge",
  "--no-concurrent-array-buffer-sweeping",
];

const keptAlive: object[] = [];
let mayGrow = true;

/** V8 takes a size only at its start, but whether to grow can be changed at any time. Call this while busy. */
export function limitYoungSpace(): void {
  const size = getHeapSpaceStatistics().find(({ space_name }) => space_name === "new_space")?.space_size ?? 0;
  if (mayGrow === size < YOUNG_SPACE_BYTES) return;
  mayGrow = !mayGrow;
  setFlagsFromString(`--semi-space-growth-factor=${mayGrow ? 2 : 1}`);
}

export function tuneEngine(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
  // If a collection finds no tick alive, V8 forgets their shape, and `process.nextTick` is slow from then on.
  process.nextTick(() => keptAlive.push(executionAsyncResource()));
}
