// Finds where values end, and checks them against RFC 8259 on the way. The input ends in zero
// bytes, which no token may hold, so no loop needs to check for the end.
import { FAULT, FAULT_OFFSET, MALFORMED, TOO_DEEP } from "./layout";
import { byteAt } from "./records";

export const QUOTE: u32 = 0x22;
export const PLUS: u32 = 0x2b;
export const COMMA: u32 = 0x2c;
export const MINUS: u32 = 0x2d;
export const DOT: u32 = 0x2e;
export const ZERO: u32 = 0x30;
export const COLON: u32 = 0x3a;
export const OPEN_LIST: u32 = 0x5b;
export const BACKSLASH: u32 = 0x5c;
export const CLOSE_LIST: u32 = 0x5d;
export const LETTER_F: u32 = 0x66;
export const LETTER_N: u32 = 0x6e;
export const LETTER_T: u32 = 0x74;
export const LETTER_U: u32 = 0x75;
export const OPEN_OBJECT: u32 = 0x7b;
export const CLOSE_OBJECT: u32 = 0x7d;

const TRUE: u32 = 0x65757274;
const ALSE: u32 = 0x65736c61;
const NULL: u32 = 0x6c6c756e;

/** A shorter container is cheaper to scan again than to remember. */
const WORTH_REMEMBERING: usize = 64;

let input: usize = 0;
let maxDepth: i32 = 0;
/** For each 32 bytes of input, the start and end of the outermost long container that opens there. */
let ends: usize = 0;
let endsSize: usize = 0;
let remembering = false;

/** Whether the last string scanned held an escape. */
export let escaped = false;

export function startScan(start: usize, depth: i32, table: usize, tableSize: usize): void {
  input = start;
  maxDepth = depth;
  ends = table;
  endsSize = tableSize;
  remembering = false;
}

/** Looking ahead scans values twice. Remembering where they end keeps nested looks from multiplying. */
export function rememberEnds(): void {
  if (remembering) return;
  memory.fill(ends, 0, endsSize);
  remembering = true;
}

/** Ends the run. The host catches the trap and reads the fault. */
export function fail(fault: i32, at: usize): void {
  store<i32>(FAULT, fault);
  store<u32>(FAULT_OFFSET, <u32>(at - input));
  unreachable();
}

export function checkDepth(depth: i32, at: usize): void {
  if (depth > maxDepth) fail(TOO_DEEP, at);
}

function skipSpaceRun(from: usize): usize {
  let at = from;
  for (let char = byteAt(at); char === 0x20 || char === 0x0a || char === 0x0d || char === 0x09; )
    char = byteAt(++at);
  return at;
}

export function skipSpace(at: usize): usize {
  return byteAt(at) > 0x20 ? at : skipSpaceRun(at);
}

/** The start of the token after an expected character. */
export function skipPast(from: usize, char: u32): usize {
  let at = from;
  if (byteAt(at) !== char) {
    at = skipSpaceRun(at);
    if (byteAt(at) !== char) fail(MALFORMED, at);
  }
  return inline.always(skipSpace(at + 1));
}

export function isDigit(char: u32): bool {
  return char - ZERO < 10;
}

function skipEscape(at: usize): usize {
  const char = byteAt(at + 1);
  if (char === LETTER_U) {
    for (let digit = at + 2; digit < at + 6; digit++) {
      if (!isDigit(byteAt(digit)) && (byteAt(digit) | 0x20) - 0x61 >= 6) fail(MALFORMED, digit);
    }
    return at + 6;
  }
  const isShort =
    char === QUOTE ||
    char === BACKSLASH ||
    char === 0x2f ||
    char === 0x62 ||
    char === LETTER_F ||
    char === LETTER_N ||
    char === 0x72 ||
    char === LETTER_T;
  if (!isShort) fail(MALFORMED, at);
  return at + 2;
}

/** A bit for each of the next 16 bytes that is a quote, a backslash or a control character. */
function stopsAt(at: usize): i32 {
  const bytes = v128.load(at);
  const ends = v128.or(i8x16.eq(bytes, i8x16.splat(<i8>QUOTE)), i8x16.eq(bytes, i8x16.splat(<i8>BACKSLASH)));
  return i8x16.bitmask(v128.or(ends, i8x16.le_u(bytes, i8x16.splat(0x1f))));
}

function skipLongString(from: usize): usize {
  let at = from;
  while (true) {
    const stops = inline.always(stopsAt(at));
    if (stops === 0) {
      at += 16;
      continue;
    }
    at += <usize>ctz(stops);
    if (byteAt(at) === QUOTE) return at + 1;
    if (byteAt(at) !== BACKSLASH) fail(MALFORMED, at);
    escaped = true;
    at = skipEscape(at);
  }
}

/** From an opening quote to just past the closing one. */
export function skipString(quote: usize): usize {
  const stop = quote + 1 + <usize>ctz(inline.always(stopsAt(quote + 1)) | 0x10000);
  return byteAt(stop) === QUOTE ? stop + 1 : skipLongString(stop);
}

export function skipName(at: usize): usize {
  if (byteAt(at) !== QUOTE) fail(MALFORMED, at);
  escaped = false;
  return inline.always(skipString(at));
}

export function skipDigits(from: usize): usize {
  let at = from;
  while (isDigit(byteAt(at))) at++;
  return at;
}

function skipSomeDigits(at: usize): usize {
  if (!isDigit(byteAt(at))) fail(MALFORMED, at);
  return inline.always(skipDigits(at + 1));
}

function skipNumber(from: usize): usize {
  let at = byteAt(from) === MINUS ? from + 1 : from;
  at = byteAt(at) === ZERO ? at + 1 : inline.always(skipSomeDigits(at));
  if (byteAt(at) === DOT) at = inline.always(skipSomeDigits(at + 1));
  if ((byteAt(at) | 0x20) !== 0x65) return at;
  return skipSomeDigits(byteAt(at + 1) === PLUS || byteAt(at + 1) === MINUS ? at + 2 : at + 1);
}

export function skipContainer(start: usize, depth: i32): usize {
  checkDepth(depth, start);
  const entry = ends + (((start - input) >> 5) << 3);
  if (remembering && <usize>load<u32>(entry) === start) return <usize>load<u32>(entry, 4);
  const isObject = byteAt(start) === OPEN_OBJECT;
  const close = isObject ? CLOSE_OBJECT : CLOSE_LIST;
  let at = inline.always(skipSpace(start + 1));
  if (byteAt(at) === close) return at + 1;
  while (true) {
    if (isObject) at = inline.always(skipPast(inline.always(skipName(at)), COLON));
    at = opensContainer(at) ? skipContainer(at, depth + 1) : inline.always(skipScalar(at));
    at = inline.always(skipSpace(at));
    if (byteAt(at) === close) break;
    at = inline.always(skipPast(at, COMMA));
  }
  if (remembering && at - start >= WORTH_REMEMBERING) {
    store<u32>(entry, <u32>start);
    store<u32>(entry, <u32>(at + 1), 4);
  }
  return at + 1;
}

export function opensContainer(at: usize): bool {
  return (byteAt(at) | 0x20) === OPEN_OBJECT;
}

export function skipScalar(at: usize): usize {
  const char = byteAt(at);
  if (char === QUOTE) return inline.always(skipString(at));
  if (char <= 0x39) return inline.always(skipNumber(at));
  const letters = load<u32>(at);
  if (letters === TRUE || letters === NULL) return at + 4;
  if (char !== LETTER_F || load<u32>(at, 1) !== ALSE) fail(MALFORMED, at);
  return at + 5;
}

/** `depth` counts the containers around the value. Hot loops spell this out, to inline the scalars. */
export function skipValue(at: usize, depth: i32): usize {
  return opensContainer(at) ? skipContainer(at, depth + 1) : inline.always(skipScalar(at));
}
