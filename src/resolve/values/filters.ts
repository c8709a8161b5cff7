import { words } from "../hints.js";

/** Inputs that say how to answer, and not which records. */
const PRESENTATION =
  /\b(version|format|lang|language|locale|currency|timezone|tz|sort|order|ordering|direction|fields|expand|view|page|offset|limit|size|timeout|pretty|dry|force)\b/;
const SELECTION =
  /\b(status|state|type|kind|category|filter|scope|since|until|from|before|after|active|archived|deleted|enabled|visibility|owner|only)\b/;

/**
 * Whether a value for this input may narrow a search that had none. One that the consumer could leave
 * out before is taken for a filter unless its name says otherwise, and a new one only if its name says so.
 */
export function looksLikeFilter(name: string, isNew: boolean): boolean {
  const text = words(name).join(" ");
  return SELECTION.test(text) || (!isNew && !PRESENTATION.test(text));
}
