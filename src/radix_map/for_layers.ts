// What this layer offers to the layers above it, beside the public names in mod.ts.

export { ColumnTree } from "./tree/column_tree.ts";
export type { KeySink } from "./tree/leaf_keys.ts";
export {
  PAGE_VERSION,
  type PageSink,
  type PageSource,
  REFERENCE_BYTES,
  savedBytes,
  type SavedTree,
} from "./tree/pages/page.ts";
export { TreeSaver } from "./tree/pages/tree_saver.ts";
export { KeyRun } from "./tree/runs/key_run.ts";
export type { Column } from "./tree/slot.ts";
export { NO_SLOT } from "./tree/slot_handle.ts";
export { TreeCursor } from "./tree/tree_cursor.ts";
export { TreeReader } from "./tree/tree_reader.ts";
export { TreeSnapshot } from "./tree/tree_snapshot.ts";
