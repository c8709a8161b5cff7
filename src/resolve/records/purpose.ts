import type { Operation } from "../../contract/model.js";
import { selectsRecords, UPDATE_VERB, verbsOf } from "../operations/path-words.js";
import type { Purpose } from "../values/walk.js";
import type { RecordMatch } from "./likeness.js";
import type { RecordIndex } from "./record-index.js";

/** The existing record that a POST changes, if anything says that it changes one. */
function postedRecord(records: RecordIndex, post: Operation): RecordMatch | undefined {
  // A POST to a list adds to it, unless it sends a list too.
  const atPath = records.recordIn(records.readOf(post), post);
  if (atPath !== undefined && atPath.stored.inList === atPath.sent.inList) return atPath;
  if (verbsOf(post).some((verb) => UPDATE_VERB.test(verb))) return records.recordsOf(post)[0];
  return /\}\/?$/.test(post.path) && atPath === undefined ? records.recordIn(post, post) : undefined;
}

/** What a call does with its body. `records` is the producer's. */
export function purposeOf(records: RecordIndex, old: Operation, next: Operation): Purpose | undefined {
  const methods = [old.method, next.method];
  if (methods.includes("PATCH")) return "update";
  if (methods.includes("PUT") || (next.readWith ?? old.readWith) !== undefined) return "replace";
  if (next.method !== "POST")
    return ["GET", "HEAD", "QUERY", "DELETE"].includes(next.method) ? "search" : undefined;
  const record = next.body && postedRecord(records, next);
  if (record === undefined) return selectsRecords(next) ? "search" : undefined;
  // Only a body that is more or less the whole record can stand in for it.
  const writable = record.stored.fields.filter(({ readOnly }) => !readOnly);
  return 2 * record.shared >= Math.max(writable.length, record.sent.fields.length) ? "either" : "update";
}
