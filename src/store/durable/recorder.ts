import type { Slice } from "../../internal/mod.ts";
import type { CommitLog } from "../../journal/for_layers.ts";
import type { Change } from "../backend.ts";
import type { Bounds } from "../index/index_reader.ts";
import type { KeyIndex } from "../index/key_index.ts";
import { appendSet, appendTombstone } from "./appender.ts";
import { CLEAR, DELETE, NO_VALUE } from "./operation.ts";
import { releaseTicket } from "./replay.ts";
import type { SetIndexer } from "./set_indexer.ts";

/**
 * Appends writes that have been admitted, and changes the index to match. Only a lack of memory or
 * the index's limit can fail a set here. The two may then disagree, so the store stops writing.
 */
export class Recorder {
  readonly #log: CommitLog;
  readonly #index: KeyIndex;
  readonly #sets: SetIndexer;
  readonly #tally: { recordCount: number };

  constructor(log: CommitLog, index: KeyIndex, sets: SetIndexer, tally: { recordCount: number }) {
    this.#log = log;
    this.#index = index;
    this.#sets = sets;
    this.#tally = tally;
  }

  set(key: Slice, value: Slice, deadline: number): void {
    const { volume, syncer } = this.#log;
    try {
      this.#append(key, value, deadline);
      this.#sets.put(key, volume.high, volume.low, deadline);
    } catch (error) {
      throw syncer.fail(error);
    }
  }

  delete(key: Slice): void {
    const horizon = releaseTicket(this.#log.volume, this.#index.remove(key));
    appendTombstone(this.#log, { kind: DELETE, key, to: NO_VALUE, horizon });
    this.#tally.recordCount++;
  }

  /** `from` and `to` are the bounds as the journal has them. */
  clear(bounds: Bounds, from: Slice, to: Slice): void {
    let horizon = 0;
    this.#index.removeAll(bounds, (high) => {
      horizon = Math.max(horizon, releaseTicket(this.#log.volume, high));
    });
    appendTombstone(this.#log, { kind: CLEAR, key: from, to, horizon });
    this.#tally.recordCount++;
  }

  /** Appends before it indexes. With `syncsEarly`, the disk works while the index is changed. */
  batch(changes: readonly Change[], syncsEarly: boolean): void {
    const { volume, syncer, commits } = this.#log;
    const halves: number[] = [];
    try {
      for (let place = 0; place < changes.length; place++) {
        const { key, value, deadline } = changes[place];
        if (value === undefined) {
          // What a delete appends depends on what the index has.
          this.#indexSets(changes, place, halves);
          this.delete(key);
        } else {
          this.#append(key, value, deadline);
          halves.push(volume.high, volume.low);
        }
      }
      if (syncsEarly) commits.startEarly();
      this.#indexSets(changes, changes.length, halves);
    } catch (error) {
      throw syncer.fail(error);
    }
  }

  /** Indexes the sets just before `end`, whose tickets are in `halves`, and empties that. */
  #indexSets(changes: readonly Change[], end: number, halves: number[]): void {
    for (let at = 0, place = end - halves.length / 2; place < end; place++, at += 2) {
      const { key, deadline } = changes[place];
      this.#sets.put(key, halves[at], halves[at + 1], deadline);
    }
    halves.length = 0;
  }

  #append(key: Slice, value: Slice, deadline: number): void {
    const log = this.#log;
    // Before the append, which may itself find the disk full.
    log.reserve.lastSetEnd = log.volume.appendedBytes + key.length + value.length;
    appendSet(log, key, value, deadline);
    this.#tally.recordCount++;
  }
}
