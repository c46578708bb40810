// The words of word-list. The package exports only the path of its file, which takes a permission
// to read.

import path from "npm:word-list@^4.1.0";

export const mayReadWords: boolean =
  Deno.permissions.querySync({ name: "read", path }).state === "granted";

/** The words in order. Without the permission there are none, and their cases must be ignored. */
export function readWords(): string[] {
  if (mayReadWords) return Deno.readTextFileSync(path).split("\n");
  console.warn("The cases that read the word list are skipped: `deno bench -R` runs them.");
  return [];
}
