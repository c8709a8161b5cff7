/** The step for a member's name among an object's patterns. Only the host has regular expressions. */
export declare function matchPattern(object: usize, start: usize, end: usize): usize;

/** Rewrites the link in a JSON string, and returns the length of the new string, or zero to keep the old. */
export declare function rewriteLink(role: usize, start: usize, end: usize): usize;

/** Writes the string that `rewriteLink` made last. */
export declare function writeLink(to: usize): void;
