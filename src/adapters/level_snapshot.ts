import { AbstractSnapshot } from "npm:abstract-level@^3.1.1";
import type { Snapshot, StoreReader, StoreView } from "../store/mod.ts";
import { ByFormat, type Datum, type Formats } from "./level_formats.ts";

/** An open store, in each pair of formats. */
export type Views = ByFormat<StoreView<Datum, Datum>>;

export interface ReadOptions extends Formats {
  snapshot?: AbstractSnapshot | null;
}

// The package's types leave out the constructor's argument.
const SnapshotBase = AbstractSnapshot as new (options: object) => AbstractSnapshot;

/** What `db.snapshot()` gives. */
export class LevelSnapshot extends SnapshotBase {
  readonly #live: Views;
  readonly #moment: Snapshot<Datum, Datum>;
  readonly #readers: ByFormat<StoreReader<Datum, Datum>>;

  constructor(live: Views, options: object) {
    const moment = live.for({}).snapshot();
    super(options);
    this.#live = live;
    this.#moment = moment;
    this.#readers = new ByFormat((formats) => moment.view(formats));
  }

  /** What a call with these options reads from. */
  static readerOf(live: Views, options: ReadOptions): StoreReader<Datum, Datum> {
    const { snapshot } = options;
    if (!snapshot) return live.for(options);
    if (#live in snapshot && snapshot.#live === live) return snapshot.#readers.for(options);
    throw new TypeError(`Cannot use option "snapshot": it is not from this open database`);
  }

  _close(): void {
    this.#moment.dispose();
  }
}
