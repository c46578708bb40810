import { isInline, sizeOf } from "../../journal/for_layers.ts";
import type { TreeCursor } from "../../radix_map/for_layers.ts";
import { CHUNK_BYTES, TextCutter } from "../codecs/text_cutter.ts";
import type { Keyspace } from "../keyspace.ts";
import type { Source } from "../source.ts";

/** What a range gives for each key. */
export type Part = "keys" | "values" | "entries";

/** One serves all scans. It is taken out of here for as long as values are read into it. */
let spareCutter: TextCutter | undefined;

/**
 * The next entries of a scan whose keys are text, decoded together. They lie in one leaf and have no
 * deadline, and they are good until the index changes.
 */
export class ReadAhead<T> {
  /** How many have been read, and how many of those the scan has given out. */
  count = 0;
  place = 0;
  readonly #source: Source;
  readonly #keyspace: Keyspace<unknown, unknown>;
  readonly #part: Part;
  readonly #keys: string[] = [];
  /** The first values, if they are text too. The rest are read by their tickets when they are due. */
  readonly #values: string[] = [];
  #valueCount = 0;
  readonly #halves: number[] = [];

  constructor(source: Source, keyspace: Keyspace<unknown, unknown>, part: Part) {
    this.#source = source;
    this.#keyspace = keyspace;
    this.#part = part;
  }

  /**
   * Reads the keys of up to `limit` entries from the cursor's own on, moves it to the last of them,
   * and returns how many. With 0 it has not moved.
   */
  readKeys(cursor: TreeCursor, limit: number): number {
    const cutter = spareCutter ??= new TextCutter();
    cursor.copyKeys(cutter, this.#keyspace.prefixBytes, limit);
    const count = this.count = cutter.cut(this.#keys, 0);
    if (count > 0) cursor.skip(count - 1);
    this.place = 0;
    return count;
  }

  /** Goes on to the values of those entries, whose tickets are in `halves`. */
  readValues(halves: Int32Array): void {
    for (let at = 0; at < 2 * this.count; at++) this.#halves[at] = halves[at];
    if (!this.#keyspace.values.isText) return;
    const cutter = spareCutter!;
    spareCutter = undefined;
    this.#valueCount = this.#readTexts(cutter);
    spareCutter = cutter;
  }

  take(): T {
    const place = this.place++;
    const key = this.#keys[place];
    if (this.#part === "keys") return key as T;
    const value = place < this.#valueCount ? this.#values[place] : this.#readValue(place);
    return (this.#part === "values" ? value : [key, value]) as T;
  }

  /** Drops what is left, and takes the cursor back to the last entry that was given out. */
  giveUp(cursor: TreeCursor): void {
    cursor.rewind(this.#keyspace.encodeKey(this.#keys[this.place - 1]));
    this.count = 0;
  }

  #readValue(place: number): unknown {
    const halves = this.#halves;
    return this.#keyspace.decodeValue(this.#source.value(halves[2 * place], halves[2 * place + 1]));
  }

  /** Returns how many values it has decoded. It stops at a long one. */
  #readTexts(texts: TextCutter): number {
    const halves = this.#halves;
    let cutCount = 0;
    try {
      for (let place = 0; place < this.count; place++) {
        const high = halves[2 * place];
        if (!isInline(high) && sizeOf(high) >= CHUNK_BYTES) break;
        const { bytes, start, end } = this.#source.value(high, halves[2 * place + 1]);
        if (!texts.hasRoom(end - start)) {
          cutCount = texts.cut(this.#values, cutCount);
          if (cutCount < place || !texts.hasRoom(end - start)) break;
        }
        texts.add(bytes, start, end);
      }
    } catch {
      // A value that cannot be read fails again when it is due, and not before.
    }
    return texts.cut(this.#values, cutCount);
  }
}
