// Compares strings by what they say, whichever characters their writer chose to escape.
import { LITERAL_IS_STRING, LITERAL_TEXT } from "./layout";
import { byteAt, itemOf, sizeOf, textEquals, word } from "./records";
import {
  BACKSLASH,
  escaped,
  LETTER_F,
  LETTER_N,
  LETTER_T,
  LETTER_U,
  QUOTE,
  skipName,
  skipValue,
} from "./scan";

let scratch: usize = 0;
let scratchEnd: usize = 0;

/** The bytes of the string that `readString` read last. */
export let textStart: usize = 0;
export let textLength: usize = 0;

/** The scratch space is longer than any text of the program, so a string that is cut short matches none. */
export function startStrings(start: usize, size: usize): void {
  scratch = start;
  scratchEnd = start + size;
}

export function isCutShort(): bool {
  return textStart === scratch && textStart + textLength >= scratchEnd;
}

function hexAt(at: usize): u32 {
  let code: u32 = 0;
  for (let digit = at; digit < at + 4; digit++)
    code = (code << 4) + (byteAt(digit) & 0xf) + 9 * (byteAt(digit) >> 6);
  return code;
}

function putUtf8(at: usize, code: u32): usize {
  const length: u32 = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
  store<u8>(at, length === 1 ? code : (0xf00 >> length) | (code >> (6 * (length - 1))));
  for (let index: u32 = 1; index < length; index++)
    store<u8>(at + index, 0x80 | ((code >> (6 * (length - 1 - index))) & 0x3f));
  return at + length;
}

function shortEscape(char: u32): u32 {
  if (char === LETTER_N) return 0x0a;
  if (char === LETTER_T) return 0x09;
  if (char === LETTER_F) return 0x0c;
  return char === 0x72 ? 0x0d : char === 0x62 ? 0x08 : char;
}

function decode(start: usize, end: usize): void {
  let out = scratch;
  for (let at = start; at < end && out < scratchEnd; ) {
    if (byteAt(at) !== BACKSLASH) store<u8>(out++, byteAt(at++));
    else if (byteAt(at + 1) !== LETTER_U) {
      store<u8>(out++, shortEscape(byteAt(at + 1)));
      at += 2;
    } else {
      let code = hexAt(at + 2);
      at += 6;
      if (
        code >> 10 === 0x36 &&
        byteAt(at) === BACKSLASH &&
        byteAt(at + 1) === LETTER_U &&
        hexAt(at + 2) >> 10 === 0x37
      ) {
        code = 0x10000 + ((code & 0x3ff) << 10) + (hexAt(at + 2) & 0x3ff);
        at += 6;
      }
      out = putUtf8(out, code);
    }
  }
  textStart = scratch;
  textLength = out - scratch;
}

/** Scans a string, sets `textStart` and `textLength`, and returns its end. */
export function readString(at: usize): usize {
  const end = inline.always(skipName(at));
  textStart = at + 1;
  textLength = end - at - 2;
  if (escaped) decode(at + 1, end - 1);
  return end;
}

/** The literal in a list that the value equals, or zero. */
export function findLiteral(literals: usize, at: usize, depth: i32): usize {
  const isString = byteAt(at) === QUOTE;
  if (isString) readString(at);
  else {
    textStart = at;
    textLength = skipValue(at, depth) - at;
  }
  for (let index: usize = 0; index < sizeOf(literals); index++) {
    const literal = itemOf(literals, index);
    if (
      (word(literal, LITERAL_IS_STRING) !== 0) === isString &&
      textEquals(word(literal, LITERAL_TEXT), textStart, textLength)
    )
      return literal;
  }
  return 0;
}
