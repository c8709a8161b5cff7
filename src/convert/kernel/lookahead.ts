import { CASE_KIND, CASE_STEP, CASE_TESTS, TEST_LITERALS, TEST_NAME, TOO_LARGE } from "./layout";
import { byteAt, itemOf, sizeOf, textEquals, word } from "./records";
import {
  CLOSE_OBJECT,
  COLON,
  COMMA,
  fail,
  isDigit,
  LETTER_F,
  LETTER_T,
  MINUS,
  OPEN_OBJECT,
  rememberEnds,
  skipPast,
  skipSpace,
  skipValue,
  ZERO,
} from "./scan";
import { findLiteral, readString, textLength, textStart } from "./strings";

/** How many more members may be looked at. Only a body that repeats names on purpose runs out. */
let allowance: f64 = 0;

/** The last answer of `findMember`, as the cases of a union ask for the same tag in turn. */
let lastObject: usize = 0;
let lastName: usize = 0;
let lastValue: usize = 0;

export function startLookahead(members: f64): void {
  allowance = members;
  lastObject = 0;
}

/** The value of the first member of this name from `first` on, or zero. */
export function findFrom(first: usize, name: usize, depth: i32): usize {
  rememberEnds();
  let at = first;
  while (true) {
    if (--allowance < 0) fail(TOO_LARGE, at);
    const value = skipPast(readString(at), COLON);
    if (textEquals(name, textStart, textLength)) return value;
    at = skipSpace(skipValue(value, depth));
    if (byteAt(at) === CLOSE_OBJECT) return 0;
    at = skipPast(at, COMMA);
  }
}

/** The value of an object's member, or zero. `depth` counts the containers around the object. */
export function findMember(object: usize, name: usize, depth: i32): usize {
  if (object === 0 || byteAt(object) !== OPEN_OBJECT) return 0;
  if (object !== lastObject || name !== lastName) {
    const first = skipSpace(object + 1);
    lastValue = byteAt(first) === CLOSE_OBJECT ? 0 : findFrom(first, name, depth + 1);
    lastObject = object;
    lastName = name;
  }
  return lastValue;
}

function passes(tests: usize, object: usize, depth: i32): bool {
  for (let index: usize = 0; index < sizeOf(tests); index++) {
    const test = itemOf(tests, index);
    const value = findMember(object, word(test, TEST_NAME), depth);
    const literals = word(test, TEST_LITERALS);
    if (value === 0 || (literals !== 0 && findLiteral(literals, value, depth + 1) === 0)) return false;
  }
  return true;
}

/** The step of the first case that the value fits, or zero. */
export function chooseStep(cases: usize, at: usize, depth: i32): usize {
  const char = byteAt(at);
  const kind = isDigit(char) || char === MINUS ? ZERO : char === LETTER_F ? LETTER_T : char;
  for (let index: usize = 0; index < sizeOf(cases); index++) {
    const option = itemOf(cases, index);
    if (word(option, CASE_KIND) === <usize>kind && passes(word(option, CASE_TESTS), at, depth))
      return word(option, CASE_STEP);
  }
  return 0;
}
