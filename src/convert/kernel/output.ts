// Input is not copied as it is read. It waits until an edit comes, and then goes in one piece.
import { PADDING, TOO_LARGE } from "./layout";
import { sizeOf } from "./records";
import { fail } from "./scan";

const PAGE_BITS: usize = 16;
/** From this length on, the engine's own copy beats a vector loop. */
const LONG_RUN: usize = 256;

/** The first byte of input that is neither copied nor skipped. */
export let pending: usize = 0;
export let out: usize = 0;
let room: usize = 0;
let limit: usize = 0;

export function startOutput(input: usize, output: usize, mostBytes: usize): void {
  pending = input;
  out = output;
  limit = output + mostBytes;
  room = min(((<usize>memory.size()) << PAGE_BITS) - PADDING, limit);
}

function grow(needed: usize): void {
  if (needed > limit) fail(TOO_LARGE, pending);
  const pages = <i32>((min(needed + (needed >> 2), limit) + PADDING) >> PAGE_BITS) + 1 - memory.size();
  if (memory.grow(pages) < 0) fail(TOO_LARGE, pending);
  room = min(((<usize>memory.size()) << PAGE_BITS) - PADDING, limit);
}

export function put(start: usize, length: usize): void {
  const to = out;
  if (to + length > room) grow(to + length);
  if (length >= LONG_RUN) memory.copy(to, start, length);
  else
    for (let index: usize = 0; index < length; index += 16) v128.store(to + index, v128.load(start + index));
  out = to + length;
}

/** Makes room for bytes that the host writes, and returns where. */
export function reserve(length: usize): usize {
  if (out + length > room) grow(out + length);
  out += length;
  return out - length;
}

export function putText(text: usize): void {
  inline.always(put(text + 4, sizeOf(text)));
}

export function putByte(char: u32): void {
  if (out + 1 > room) grow(out + 1);
  store<u8>(out++, char);
}

/** Copies the waiting input up to `end`, and goes on from `resume`. */
export function cut(end: usize, resume: usize): void {
  inline.always(put(pending, end - pending));
  pending = resume;
}

/** Takes back the output after `mark`, and goes on from `resume`. */
export function rewind(mark: usize, resume: usize): void {
  out = mark;
  pending = resume;
}

export function count(counter: usize): void {
  store<u32>(counter, load<u32>(counter) + 1);
}
