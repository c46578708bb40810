import { invariant, type Slice } from "../../internal/mod.ts";
import { journalStats, type Volume } from "../../journal/for_layers.ts";
import type { Audience, Backend } from "../backend.ts";
import type { KeyIndex } from "../index/key_index.ts";
import type { DurableSettings } from "../options.ts";
import type { RecoveryReport } from "../stats.ts";
import type { DurableWriter } from "./durable_writer.ts";
import type { JournalFollower } from "./follower.ts";
import { narrowToValue } from "./operation.ts";

export interface DurableParts {
  readonly settings: DurableSettings;
  readonly volume: Volume;
  readonly index: KeyIndex;
  readonly recovery: RecoveryReport;
  /** The size of the checkpoint and the reserve that were found. */
  readonly extraBytes: number;
  readonly writer?: DurableWriter;
  readonly follower?: JournalFollower;
  /** Keeps today's tickets readable until the returned function is called. */
  pin(): () => void;
  /** Frees the handles and the locks. */
  free(): void;
}

/** An open durable store. */
export class DurableBackend implements Backend {
  readonly index: KeyIndex;
  readonly writer: DurableWriter | undefined;
  readonly follower: JournalFollower | undefined;
  readonly #volume: Volume;
  readonly #parts: DurableParts;

  constructor(parts: DurableParts) {
    this.#parts = parts;
    this.#volume = parts.volume;
    this.index = parts.index;
    this.writer = parts.writer;
    this.follower = parts.follower;
  }

  start(audience: Audience): void {
    this.follower?.start(audience);
  }

  value(high: number, low: number): Slice {
    let payload: Slice | undefined;
    try {
      payload = this.#volume.payload(high, low);
    } catch (error) {
      throw this.follower?.explainFailedRead(error) ?? error;
    }
    invariant(payload !== undefined, "every ticket in the index leads to a record");
    return narrowToValue(payload);
  }

  prefetch(halves: Int32Array, count: number): void {
    this.#volume.prefetch(halves, count);
  }

  pin(): () => void {
    return this.#parts.pin();
  }

  stats(): ReturnType<Backend["stats"]> {
    const { volume, settings, recovery, extraBytes } = this.#parts;
    return {
      ramBytes: volume.tier?.usedBytes ?? 0,
      liveBytes: volume.liveBytes,
      diskBytes: volume.fileBytes + (this.writer?.admission.extraBytes ?? extraBytes),
      ram: undefined,
      flash: journalStats(volume, this.writer?.collector, settings),
      recovery,
      hits: 0,
      misses: 0,
      evictions: 0,
    };
  }

  async close(): Promise<void> {
    try {
      await this.writer?.close();
    } finally {
      this.#free();
    }
  }

  closeNow(): void {
    try {
      this.writer?.closeNow();
    } finally {
      this.#free();
    }
  }

  #free(): void {
    this.follower?.stop();
    this.#volume.free();
    this.#parts.free();
  }
}
