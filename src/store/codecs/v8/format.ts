// V8's value format, as `node:v8` and Deno KV write it: the byte ff, a version, and one value.
// A value is a tag and what follows it. Numbers in angle brackets are varints: 7 bits a byte, the
// lowest first, with the top bit set on all but the last.
//
//   _ 0 T F       undefined, null, true, false
//   I, U, N       <zigzag int32>, <uint32>, a little-endian float64
//   Z             <2 * byte count + sign> and the magnitude, little-endian
//   " c S         <byte count> and Latin-1, UTF-16LE or UTF-8
//   o             keys and values, then { <pair count>
//   A             <length>, elements, other keys and values, then $ <pair count> <length>
//   a             <length>, keys and values, then @ <pair count> <length>
//   ; '           a Map's keys and values, then : <their count>; a Set's, then , <count>
//   D, R          a Date's float64; a RegExp's source and <flags>
//   y x n z s     boxed true, false, float64, bigint and string
//   r             an Error's fields, each behind a tag of its own, then .
//   B, ~          an ArrayBuffer: <byte count>, if resizable <most bytes>, and the bytes
//   V             after a buffer, a view of it: <type> <offset> <byte count> <flags>
//   \             a view as `v8.serialize` writes it: <type> <byte count> and its own bytes
//   ^             <id> of an earlier object. Objects count from 0, in the order that they start.

export const HEADER = 0xff;
/** The version that we write, whatever the runtime's is. */
export const VERSION = 15;
export const OLDEST_VERSION = 13;
/** Version 16 differs from 15 only in allowing buffers of 4 GiB and more. */
export const NEWEST_VERSION = 16;
export const FIRST_VERSION_WITH_VIEW_FLAGS = 14;

/** The byte that starts or ends each kind of value. */
export const Tag = {
  PADDING: 0x00,
  UNDEFINED: 0x5f,
  NULL: 0x30,
  TRUE: 0x54,
  FALSE: 0x46,
  INT32: 0x49,
  UINT32: 0x55,
  DOUBLE: 0x4e,
  BIGINT: 0x5a,
  LATIN1: 0x22,
  UTF16: 0x63,
  UTF8: 0x53,
  OBJECT: 0x6f,
  OBJECT_END: 0x7b,
  DENSE_ARRAY: 0x41,
  DENSE_ARRAY_END: 0x24,
  HOLE: 0x2d,
  SPARSE_ARRAY: 0x61,
  SPARSE_ARRAY_END: 0x40,
  MAP: 0x3b,
  MAP_END: 0x3a,
  SET: 0x27,
  SET_END: 0x2c,
  DATE: 0x44,
  REGEXP: 0x52,
  BOXED_TRUE: 0x79,
  BOXED_FALSE: 0x78,
  BOXED_NUMBER: 0x6e,
  BOXED_BIGINT: 0x7a,
  BOXED_STRING: 0x73,
  ERROR: 0x72,
  BUFFER: 0x42,
  RESIZABLE_BUFFER: 0x7e,
  VIEW: 0x56,
  HOST_OBJECT: 0x5c,
  REFERENCE: 0x5e,
} as const;

/** The tags within an error. */
export const ErrorTag = { MESSAGE: 0x6d, STACK: 0x73, CAUSE: 0x63, END: 0x2e } as const;

/** The classes that an error keeps, by the tag that comes first in it. Any other is an `Error`. */
export const ERROR_CLASSES: ReadonlyMap<number, ErrorConstructor> = new Map([
  [0x45, EvalError],
  [0x52, RangeError],
  [0x46, ReferenceError],
  [0x53, SyntaxError],
  [0x54, TypeError],
  [0x55, URIError],
]);

/** A RegExp's flags, from the lowest bit up. */
export const REGEXP_FLAGS: readonly string[] = [..."gimyusldv"];

export const VIEW_TRACKS_LENGTH = 1;
export const VIEW_OF_RESIZABLE = 2;

/** A class of views. A `DataView` has no element size. */
export interface ViewClass {
  new (buffer: ArrayBuffer, byteOffset?: number, length?: number): ArrayBufferView;
  readonly BYTES_PER_ELEMENT?: number;
}

/** A class of views, with its type after `Tag.VIEW` and its type after `Tag.HOST_OBJECT`. */
export interface ViewType {
  readonly name: string;
  readonly plainType: number;
  readonly hostType: number;
}

export const VIEW_TYPES: readonly ViewType[] = ([
  ["Int8Array", "b", 0],
  ["Uint8Array", "B", 1],
  ["Uint8ClampedArray", "C", 2],
  ["Int16Array", "w", 3],
  ["Uint16Array", "W", 4],
  ["Int32Array", "d", 5],
  ["Uint32Array", "D", 6],
  ["Float32Array", "f", 7],
  ["Float64Array", "F", 8],
  ["DataView", "?", 9],
  ["BigInt64Array", "q", 11],
  ["BigUint64Array", "Q", 12],
  ["Float16Array", "h", 13],
] as const).map(([name, letter, hostType]) => ({
  name,
  plainType: letter.charCodeAt(0),
  hostType,
}));

/** The type of Node's `Buffer`, which only the host form tells from a `Uint8Array`. */
export const NODE_BUFFER_TYPE = 10;

/**
 * The two ways to write a typed array or a `DataView`. `"host"` is that of `v8.serialize`: the
 * view's own bytes. `"plain"` is that of Deno KV: the whole buffer, and where the view lies in it.
 */
export type Dialect = "host" | "plain";

/** The highest key that is an array index, and so is written as a number. */
export const MAX_INDEX = 2 ** 32 - 2;
