import { Buffer } from "node:buffer";
import type { Slice } from "../internal/mod.ts";
import type { Change } from "./backend.ts";

const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

/** The keys that a commit changes, with the last change of each. */
export class ChangedKeys {
  /** These have the same effect as the whole commit. */
  readonly changes: readonly Change[];
  readonly #byName = new Map<string, Change>();
  /** Most keys that `has` is asked about are not here, and a hash says so without a string. */
  #hashes: Set<number> | undefined;

  constructor(changes: readonly Change[]) {
    for (const change of changes) this.#byName.set(nameOf(change.key), change);
    this.changes = [...this.#byName.values()];
  }

  has(key: Slice): boolean {
    this.#hashes ??= new Set(this.changes.map((change) => hashOf(change.key)));
    return this.#hashes.has(hashOf(key)) && this.#byName.has(nameOf(key));
  }
}

/** A key's bytes as a string, for use in a `Map`. */
export function nameOf({ bytes, start, length }: Slice): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset + start, length).toString("latin1");
}

function hashOf({ bytes, start, end }: Slice): number {
  let hash = FNV_OFFSET;
  for (let index = start; index < end; index++) hash = Math.imul(hash ^ bytes[index], FNV_PRIME);
  // Small enough for V8 to keep unboxed.
  return hash >> 2;
}
