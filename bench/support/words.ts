// Words for the buffers and the tries. The package word-list exports only the path of its file,
// which takes a permission to read, so without that they are made up.

import path from "npm:word-list@^4.1.0";
import { seeded } from "./random.ts";

const GENERATED_WORDS = 30_000;
const ONSETS = "b c d f g h l m n p r s t v w br ch cl pr sh st tr".split(" ");
const VOWELS = "a e i o u ea ou".split(" ");
const ENDINGS = ["", "s", "ed", "er", "ing", "ly", "ness"];

export const mayReadWords: boolean =
  Deno.permissions.querySync({ name: "read", path }).state === "granted";

/** Distinct words of ASCII letters, in order. */
export function readWords(): string[] {
  if (mayReadWords) return Deno.readTextFileSync(path).split("\n");
  console.warn("These cases use generated words: `deno bench -R` reads an English word list.");
  return generateWords();
}

/** Stems of a few syllables, each with several endings, so that they share prefixes as words do. */
function generateWords(): string[] {
  const random = seeded(1);
  const any = (parts: string[]): string => parts[random(parts.length)];
  const words = new Set<string>();
  while (words.size < GENERATED_WORDS) {
    const syllables = Array.from({ length: 1 + random(3) }, () => any(ONSETS) + any(VOWELS));
    const stem = syllables.join("") + any(ONSETS);
    for (let forms = 1 + random(4); forms > 0; forms--) words.add(stem + any(ENDINGS));
  }
  // Joined and split, so that they are laid out in memory as the lines of a file would be.
  return [...words].sort().join("\n").split("\n");
}
