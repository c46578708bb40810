// What this layer offers to the layers above it, beside the public names in mod.ts.

export { checkKvStore, COUNTER_KEY, takeVersion, USER_KEYS_END } from "./format/counter.ts";
export { boundsUnder, decodeKey, encodeKey } from "./format/keys.ts";
export { decodeValue, encodeValue, stamp, VERSION_AT, versionstampAt } from "./format/values.ts";
export { importKvFile, type KvImportCounts } from "./import.ts";
export { isSqliteFile } from "./sqlite_file.ts";
export { KvU64 } from "./u64.ts";
