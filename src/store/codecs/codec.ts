import type { Binary } from "../../buffer/for_layers.ts";

/** `T`, as a write or a look-up takes it: a `Binary` will do for bytes. */
export type Encodable<T> = T | ([T] extends [Uint8Array] ? Binary : never);

/** `T`, as a read gives it: bytes are known to be in an `ArrayBuffer`, as web APIs ask. */
export type Decoded<T> = T & ([T] extends [Uint8Array] ? Uint8Array<ArrayBuffer> : unknown);

/**
 * Turns keys or values into bytes and back. Keys are ordered by their bytes, and a `prefix` matches
 * the keys whose bytes start with its own.
 */
export interface Codec<T> {
  /** The store copies the result at once, so its memory may be reused. */
  encode(value: T): Uint8Array;
  /** `bytes` is a copy, and may be kept. */
  decode(bytes: Uint8Array): T;
}
