import type { BranchRoute } from "./branch-routes.js";
import { type BranchEntry, excludes } from "./branches.js";
import type { SchemaPair } from "./walk.js";

export function noteOverlap(pair: SchemaPair, routes: BranchRoute[], readers: BranchEntry[]): void {
  const [written, read] = [pair.writer.get(pair.written), pair.reader.get(pair.read)];
  if (read.kind !== "union" || !read.exclusive) return;
  // The writer's own oneOf already keeps its unchanged branches apart.
  const settled = new Set(
    written.kind === "union" && written.exclusive
      ? written.branches.map((id) => pair.writer.equivalenceClass(id))
      : [],
  );
  const overlaps = routes.some(({ from, to }) =>
    to.some((own) =>
      readers.some((other) => {
        const unchanged =
          pair.writer.equivalenceClass(from[0]) === pair.reader.equivalenceClass(own[0]) &&
          settled.has(pair.reader.equivalenceClass(other[0]));
        return other !== own && !unchanged && !excludes(pair, from[1], own[1], other[1]);
      }),
    ),
  );
  if (overlaps)
    pair.note(
      "union-overlap",
      "overlap",
      "has changed so that a value may fit more than one branch of its oneOf",
    );
}
