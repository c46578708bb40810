// What this layer offers to the layers above it, beside the public names in mod.ts.

export { readText } from "./codecs/text.ts";
export {
  belongsTo,
  type Checkpoint,
  type CheckpointPlace,
  readCheckpoint,
} from "./durable/checkpoint_file.ts";
export { PageReader } from "./durable/checkpoint_pages.ts";
export { copyStore } from "./durable/copy.ts";
export {
  CLEAR,
  DELETE,
  EXPIRING_SET,
  narrowToValue,
  OperationReader,
} from "./durable/operation.ts";
export { rebuild, type Rebuilt } from "./durable/rebuild.ts";
export { applyOperation, releaseTicket } from "./durable/replay.ts";
export { ALL_KEYS, isWithin, KeyIndex, MAX_DEADLINE, MAX_KEY_BYTES } from "./key_index.ts";
export { durableSettings } from "./options.ts";
