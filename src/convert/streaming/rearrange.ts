import { type MemberSpan, membersOf } from "./members.js";

/** An earlier conversion of a value, and how many of its characters have been sent. */
export interface Sent {
  text: string;
  length: number;
}

export const NOTHING_SENT: Sent = { text: "", length: 0 };

/**
 * Orders a value's members so that its text begins with what was sent, and the member that holds `marker` comes
 * next. Where the value contradicts what was sent, `onConflict` is called and what was sent stands.
 */
export function rearrange(
  text: string,
  sent: Sent,
  marker: string | undefined,
  onConflict: () => void,
): string {
  const holdsMarker = (part: string): boolean => marker !== undefined && part.includes(marker);
  if (!holdsMarker(text) && text.startsWith(sent.text.slice(0, sent.length))) return text;
  const opensWith = (start: string): boolean =>
    text.startsWith(start) && (sent.length === 0 || sent.text.startsWith(start));
  if (opensWith("[{")) {
    const inner = { text: sent.text.slice(1, -1), length: Math.max(sent.length - 1, 0) };
    return `[${rearrange(text.slice(1, -1), inner, marker, onConflict)}]`;
  }
  if (!opensWith("{")) {
    if (text.startsWith(sent.text.slice(0, sent.length))) return text;
    onConflict();
    return sent.text;
  }

  const textOf = ({ valueStart, end }: MemberSpan): string => text.slice(valueStart, end);
  const waiting = new Map<string, MemberSpan[]>();
  const members = membersOf(text, 1);
  for (const member of members.toReversed()) {
    if (waiting.get(member.name)?.push(member) === undefined) waiting.set(member.name, [member]);
  }
  const unsent = new Set(members);
  let result = "{";
  for (const { start, valueStart, end, name } of membersOf(sent.text, 1)) {
    if (start >= sent.length) break;
    const before = { text: sent.text.slice(valueStart, end), length: sent.length - valueStart };
    const member = waiting.get(name)?.pop();
    if (member === undefined) onConflict();
    else unsent.delete(member);
    result += sent.text.slice(start, valueStart);
    result += member === undefined ? before.text : rearrange(textOf(member), before, marker, onConflict);
  }
  const next = [...unsent].find(({ nameStart, end }) => holdsMarker(text.slice(nameStart, end)));
  for (const member of new Set(next === undefined ? unsent : [next, ...unsent])) {
    result += (result === "{" ? "" : ",") + text.slice(member.nameStart, member.valueStart);
    result += rearrange(textOf(member), NOTHING_SENT, marker, onConflict);
  }
  result += "}";
  if (result.startsWith(sent.text.slice(0, sent.length))) return result;
  // The object was closed, and has gained a member since.
  onConflict();
  return sent.text;
}
