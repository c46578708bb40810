// What this layer offers to the layers above it, beside the public names in mod.ts.

export type { Backend, BackendWriter, Change } from "./backend.ts";
export { codecOf } from "./codecs/coder.ts";
export { Output } from "./codecs/output.ts";
export { decodePlain, encodePlain } from "./codecs/plain_v8.ts";
export { MAX_BYTES_PER_UNIT, readText, writeText } from "./codecs/text.ts";
export {
  belongsTo,
  type Checkpoint,
  type CheckpointPlace,
  readCheckpoint,
} from "./durable/checkpoint_file.ts";
export { PageReader } from "./durable/checkpoint_pages.ts";
export { copyStore } from "./durable/copy.ts";
export { openDurable } from "./durable/open.ts";
export {
  CLEAR,
  DELETE,
  EXPIRING_SET,
  narrowToValue,
  OperationReader,
} from "./durable/operation.ts";
export { rebuild, type Rebuilt } from "./durable/rebuild.ts";
export { applyOperation, releaseTicket } from "./durable/replay.ts";
export { openElastic } from "./elastic/open.ts";
export { Engine } from "./engine.ts";
export {
  ALL_KEYS,
  type Bounds,
  DEADLINE_BYTES,
  isWithin,
  MAX_DEADLINE,
  MAX_KEY_BYTES,
} from "./index/index_reader.ts";
export { KeyIndex } from "./index/key_index.ts";
export { Keyspace, type ResolvedRange } from "./keyspace.ts";
export { durableSettings } from "./options.ts";
export { DONE, Outcome, Outcomes, Refusal } from "./outcomes.ts";
export { Scan } from "./reading/scan.ts";
export { pendingWrites } from "./slab.ts";
export { SnapshotSource } from "./source.ts";
export { engineOf, openElasticStore, openStore } from "./store.ts";
export type { Target, WriteTarget } from "./target.ts";
export { Transaction } from "./transaction.ts";
export { Watchers } from "./watch.ts";
export { StoreView } from "./view.ts";
