import { InputError, type Problem } from "../../src/contract/problems.js";
import type { ErrorCodec } from "../../src/util/rpc.js";

/** Lets a bad signature or a taken port be reported from a thread or a worker process, with cause and fix. */
export const INPUT_ERROR_CODEC: ErrorCodec<readonly Problem[]> = {
  encode: (error) => (error instanceof InputError ? error.problems : undefined),
  decode: (problems) => new InputError(...problems),
};
