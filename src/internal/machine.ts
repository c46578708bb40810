// What several layers need of the runtime: files, clocks, timers, paths and checksums.

export { checksum, POLYNOMIAL } from "./machine/checksum.ts";
export { denoHost } from "./machine/deno_host.ts";
export {
  attempt,
  type FileHandle,
  type FileSystem,
  type Host,
  nextTurn,
  type OpenMode,
  readFully,
  type Syncable,
  unlessMissing,
  writeFully,
} from "./machine/host.ts";
export { folderPath } from "./machine/paths.ts";
export { checkRuntime } from "./machine/runtime.ts";
export type { Lockable, PathInfo } from "./machine/host.ts";
