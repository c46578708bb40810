import { checkOptions, parseSize, wrongType } from "../internal/mod.ts";
import { BackedMap } from "./backed_map.ts";
import type { BinaryLongMap } from "./binary_long_map.ts";
import { SharedBacking } from "./workers/shared_backing.ts";
import { SharedMemory } from "./workers/shared_memory.ts";

const MIN_MAX_SIZE = 64 * 1024;
const DEFAULT_MAX_SIZE = 2 ** 30;
const MAX_MAX_SIZE = 2 ** 32;

/** Options of a new {@linkcode SafeBinaryLongMap}. */
export interface SafeBinaryLongMapOptions {
  /**
   * The `byteSize` from which adding a key is a `RangeError`: bytes, or a string such as `"64MiB"`,
   * from 64 KiB to 4 GiB. Memory is taken only as the map grows. Default: 1 GiB.
   */
  maxSize?: number | string;
}

/** Carries a buffer from `attach` to the constructor, in a form that users cannot make. */
class Attaching {
  readonly buffer: SharedArrayBuffer;

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
  }
}

function createBuffer(options: SafeBinaryLongMapOptions | undefined): SharedArrayBuffer {
  if (options instanceof SharedArrayBuffer) {
    throw new TypeError("Cannot create a shared map from a handle: use SafeBinaryLongMap.attach");
  }
  checkOptions(options, ["maxSize"], "create a shared map");
  const { maxSize = DEFAULT_MAX_SIZE } = options ?? {};
  return SharedMemory.createBuffer(parseSize(maxSize, "maxSize", MIN_MAX_SIZE, MAX_MAX_SIZE));
}

/**
 * A {@linkcode BinaryLongMap} in shared memory, which any number of Workers can use at once. Each
 * call is atomic, `visit` and `visitAll` included, and a visitor may call the map again. An
 * iterator holds no lock between its steps.
 *
 * A thread that is terminated during a call never unlocks the map, so let a Worker finish first.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { SafeBinaryLongMap } from "@tessera/store/radix-map";
 *
 * using map = new SafeBinaryLongMap();
 * const key = Uint8Array.of(1);
 *
 * // In a Worker, the handle comes by `postMessage`.
 * using attached = SafeBinaryLongMap.attach(map.handle);
 * attached.visit(key, (entry) => entry.value += 5n);
 *
 * assert.equal(map.get(key), 5n);
 * ```
 */
export class SafeBinaryLongMap extends BackedMap implements BinaryLongMap, Disposable {
  readonly #backing: SharedBacking;
  readonly #isOwner: boolean;

  /** Creates an empty map. */
  constructor(options?: SafeBinaryLongMapOptions) {
    const isOwner = !(options instanceof Attaching);
    const backing = new SharedBacking(
      options instanceof Attaching ? options.buffer : createBuffer(options),
    );
    super(backing);
    this.#backing = backing;
    this.#isOwner = isOwner;
  }

  /** Opens the map that has this `handle`, in any thread and with no copy. */
  static attach(handle: SharedArrayBuffer): SafeBinaryLongMap {
    if (!SharedMemory.isBuffer(handle)) {
      const wanted = "the `handle` of a SafeBinaryLongMap of this version";
      throw wrongType(handle, "the argument", wanted, "attach a shared map");
    }
    return new SafeBinaryLongMap(new Attaching(handle) as SafeBinaryLongMapOptions);
  }

  /** What to post to a Worker, for it to `attach`. Never write to it. */
  get handle(): SharedArrayBuffer {
    return this.#backing.buffer();
  }

  /** The bytes that the map uses. The buffer never shrinks: it keeps freed bytes for later keys. */
  get byteSize(): number {
    return this.#backing.byteSize();
  }

  /** Repacks the map into the least memory, which leaves more under `maxSize`. */
  compact(): void {
    this.#backing.compact();
  }

  /**
   * Makes every other call throw from now on. On the map that `new` made, it does so in all
   * threads; on one from `attach`, for that one alone.
   */
  release(): void {
    this.#backing.release(this.#isOwner);
  }

  /** The same as `release`, for `using`. */
  [Symbol.dispose](): void {
    this.release();
  }
}
