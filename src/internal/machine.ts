// What several layers need of the runtime: files, clocks, timers, paths and checksums.

export { checksum, POLYNOMIAL } from "./machine/checksum.ts";
export { denoHost } from "./machine/deno_host.ts";
export {
  attempt,
  type FileHandle,
  type FileSystem,
  type Host,
  type Lockable,
  nextTurn,
  type OpenMode,
  type PathInfo,
  readFully,
  type Syncable,
  unlessMissing,
  writeFully,
} from "./machine/host.ts";
export { folderPath } from "./machine/paths.ts";
export { checkRuntime } from "./machine/runtime.ts";
