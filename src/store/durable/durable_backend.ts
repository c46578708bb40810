import type { FileHandle } from "../../internal/machine.ts";
import { invariant, type Slice } from "../../internal/mod.ts";
import { journalStats, type LogFolder, type Volume } from "../../journal/for_layers.ts";
import type { Backend } from "../backend.ts";
import type { KeyIndex } from "../key_index.ts";
import type { DurableSettings } from "../options.ts";
import type { RecoveryReport } from "../stats.ts";
import type { DurableWriter } from "./durable_writer.ts";
import { narrowToValue } from "./operation.ts";

export interface DurableParts {
  readonly settings: DurableSettings;
  readonly folder: LogFolder;
  readonly volume: Volume;
  readonly index: KeyIndex;
  readonly recovery: RecoveryReport;
  /** The size of the checkpoint that was found. */
  readonly checkpointBytes: number;
  /** A read-only store has neither. */
  readonly writing?: { writer: DurableWriter; lock: FileHandle };
}

/** An open durable store. */
export class DurableBackend implements Backend {
  readonly index: KeyIndex;
  readonly writer: DurableWriter | undefined;
  readonly #volume: Volume;
  readonly #parts: DurableParts;

  constructor(parts: DurableParts) {
    this.#parts = parts;
    this.#volume = parts.volume;
    this.index = parts.index;
    this.writer = parts.writing?.writer;
  }

  value(high: number, low: number): Slice {
    const payload = this.#volume.payload(high, low);
    invariant(payload !== undefined, "every ticket in the index leads to a record");
    return narrowToValue(payload);
  }

  prefetch(halves: Int32Array, count: number): void {
    this.#volume.prefetch(halves, count);
  }

  pin(): () => void {
    return this.writer?.collector.pin() ?? (() => {});
  }

  stats(): ReturnType<Backend["stats"]> {
    const { volume, settings, recovery, checkpointBytes } = this.#parts;
    return {
      ramBytes: volume.tier?.usedBytes ?? 0,
      liveBytes: volume.liveBytes,
      diskBytes: volume.fileBytes + (this.writer?.checkpointer.diskBytes ?? checkpointBytes),
      ram: undefined,
      flash: journalStats(volume, this.writer?.collector, settings),
      recovery,
    };
  }

  async close(): Promise<void> {
    try {
      await this.writer?.close();
    } finally {
      this.index.close();
      this.#volume.free();
      this.#parts.folder.close();
      this.#parts.writing?.lock.close();
    }
  }
}
