export {
  ClosedError,
  CorruptionError,
  FormatVersionError,
  JournalFullError,
  LockedError,
  TesseraError,
} from "../internal/mod.ts";
export type { TornTail } from "../journal/for_layers.ts";
export type { Batch } from "./batch.ts";
export type { Codec, Decoded, Encodable } from "./codecs/codec.ts";
export { type Codecs, codecs } from "./codecs/codecs.ts";
export type { LeadingParts, Tuple, TuplePart } from "./codecs/tuple.ts";
export type { KeyBound, KeyRange, ViewOptions } from "./keyspace.ts";
export type { ElasticOptions } from "./elastic/open.ts";
export type { CodecOptions, StoreOptions } from "./options.ts";
export type { StoreReader } from "./reader.ts";
export type { SetOptions } from "./set_options.ts";
export type { Snapshot, SnapshotView } from "./snapshot.ts";
export type { RecoveryReport, StoreStats } from "./stats.ts";
export { Store } from "./store.ts";
export type { StoreView } from "./view.ts";
export { type Watcher, type WatchEvent, type WatchOptions, WatchOverflowError } from "./watch.ts";
