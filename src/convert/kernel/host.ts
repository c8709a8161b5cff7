/** The step for a member's name among an object's patterns. Only the host has regular expressions. */
export declare function matchPattern(object: usize, start: usize, end: usize): usize;
