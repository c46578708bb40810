// What this layer offers to the layers above it, beside the public names in mod.ts.

export { checkKvStore, takeVersion } from "./format/counter.ts";
export { boundsUnder, decodeKey, encodeKey } from "./format/keys.ts";
export { decodeValue, encodeValue, stamp } from "./format/values.ts";
export { importKvFile } from "./import.ts";
export { isSqliteFile } from "./sqlite_file.ts";
