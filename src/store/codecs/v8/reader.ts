// The reader does not recurse, so any nesting can be read from any depth of the caller's stack.
// A container is made empty and put in its parent at once. It then waits on a stack of frames
// until its contents have been read. No size in the input is trusted: memory is taken only for
// bytes that are there.

import { readDomException, WEB_OBJECT_TYPE } from "./dom_exception.ts";
import {
  ERROR_CLASSES,
  ErrorTag,
  FIRST_VERSION_WITH_VIEW_FLAGS,
  HEADER,
  MAX_INDEX,
  NEWEST_VERSION,
  OLDEST_VERSION,
  REGEXP_FLAGS,
  Tag,
} from "./format.ts";
import { readHostView, readPlainView, readResizableBuffer } from "./read_views.ts";
import { WireInput } from "./wire_input.ts";

/** A container whose contents are being read. */
class Frame {
  /** The properties read so far, or the items of a Map or a Set. */
  count = 0;
  /** In a Map, the key whose value comes next. */
  key: unknown;
  isSparse = false;

  constructor(
    readonly parent: Frame | undefined,
    readonly target: object,
    readonly endTag: number,
    /** The length that an array has declared. */
    readonly length: number,
  ) {}
}

/** Reads one value in V8's format, in either dialect. What it throws says what is wrong. */
export function readValue(bytes: Uint8Array, start: number, end: number): unknown {
  return new Reader(bytes, start, end).read();
}

class Reader {
  readonly #input = new WireInput();
  /** Every object so far, at its id. */
  readonly #objects: object[] = [];
  #top: Frame | undefined;
  #version = 0;

  constructor(bytes: Uint8Array, start: number, end: number) {
    this.#input.bytes = bytes;
    this.#input.at = start;
    this.#input.end = end;
  }

  read(): unknown {
    const input = this.#input;
    if (input.at === input.end || input.byte() !== HEADER) throw new Error("they lack V8's header");
    const version = this.#version = input.varint();
    if (version < OLDEST_VERSION || version > NEWEST_VERSION) {
      throw new Error(`they are in version ${version} of V8's format, which is not supported`);
    }
    const value = this.#value();
    for (let frame = this.#top; frame !== undefined; frame = this.#top) {
      if (frame.endTag === Tag.OBJECT_END) this.#fillProperties(frame);
      else if (frame.endTag === Tag.DENSE_ARRAY_END) this.#fillElements(frame);
      else if (frame.endTag === Tag.SPARSE_ARRAY_END) this.#fillProperties(frame);
      else if (frame.endTag === ErrorTag.END) this.#fillError(frame);
      else this.#fillCollection(frame);
    }
    if (input.peekTag() !== -1) throw new Error("more bytes follow the value");
    return value;
  }

  /** The next value. A container comes back empty, and its frame is the new top. */
  #value(tag = this.#input.tag()): unknown {
    const input = this.#input;
    if (tag === Tag.LATIN1) return input.latin1();
    if (tag === Tag.INT32) return input.int32();
    if (tag === Tag.OBJECT) return this.#open({}, Tag.OBJECT_END, 0);
    if (tag === Tag.DOUBLE) return input.double();
    return this.#rarerValue(tag);
  }

  /** Apart from `#value`, so that the common cases are short enough to be inlined. */
  #rarerValue(tag: number): unknown {
    const input = this.#input;
    switch (tag) {
      case Tag.TRUE:
      case Tag.FALSE:
        return tag === Tag.TRUE;
      case Tag.NULL:
        return null;
      case Tag.UNDEFINED:
        return undefined;
      case Tag.UTF16:
      case Tag.UTF8:
        return input.string(tag);
      case Tag.DENSE_ARRAY:
        return this.#open([], Tag.DENSE_ARRAY_END, input.varint());
      case Tag.SPARSE_ARRAY:
        return this.#open([], Tag.SPARSE_ARRAY_END, input.varint());
      case Tag.UINT32:
        return input.varint();
      case Tag.BIGINT:
        return input.bigint();
      case Tag.MAP:
        return this.#open(new Map(), Tag.MAP_END, 0);
      case Tag.SET:
        return this.#open(new Set(), Tag.SET_END, 0);
      case Tag.ERROR:
        return this.#open(this.#emptyError(), ErrorTag.END, 0);
      case Tag.HOST_OBJECT:
        return this.#hostObject(input.varint());
      case Tag.REFERENCE:
        return this.#orItsView(this.#earlierObject(input.varint()));
      default:
        return this.#orItsView(this.#assignId(this.#leaf(tag)));
    }
  }

  /** An object that holds no other. */
  #leaf(tag: number): object {
    const input = this.#input;
    switch (tag) {
      case Tag.DATE:
        return new Date(input.double());
      case Tag.BUFFER:
        return input.copy(input.varint()).buffer;
      case Tag.RESIZABLE_BUFFER:
        return readResizableBuffer(input);
      case Tag.REGEXP:
        return regExpOf(input.string(input.tag()), input.varint());
      case Tag.BOXED_TRUE:
      case Tag.BOXED_FALSE:
        return Object(tag === Tag.BOXED_TRUE);
      case Tag.BOXED_NUMBER:
        return Object(input.double());
      case Tag.BOXED_BIGINT:
        return Object(input.bigint());
      case Tag.BOXED_STRING:
        return Object(input.string(input.tag()));
      default:
        throw new Error(`they have the unknown tag 0x${tag.toString(16)}`);
    }
  }

  #hostObject(type: number): object {
    if (type !== WEB_OBJECT_TYPE) return this.#assignId(readHostView(this.#input, type));
    // Its description took an id too.
    return this.#assignId(this.#assignId(readDomException(this.#input)));
  }

  /** A buffer that a view follows stands for that view. */
  #orItsView(object: object): object {
    if (!(object instanceof ArrayBuffer && this.#input.takes(Tag.VIEW))) return object;
    const hasFlags = this.#version >= FIRST_VERSION_WITH_VIEW_FLAGS;
    return this.#assignId(readPlainView(this.#input, object, hasFlags));
  }

  #earlierObject(id: number): object {
    if (id >= this.#objects.length) throw new Error("they refer to an object that is not there");
    return this.#objects[id];
  }

  #assignId(object: object): object {
    this.#objects.push(object);
    return object;
  }

  #open(target: object, endTag: number, length: number): object {
    this.#top = new Frame(this.#top, target, endTag, length);
    return this.#assignId(target);
  }

  // Each `fill` method reads until its container is complete, or until a child has opened a frame.

  #fillProperties(frame: Frame): void {
    const input = this.#input;
    const target = frame.target as Record<string | number, unknown>;
    while (this.#top === frame) {
      const tag = input.tag();
      if (tag === frame.endTag) return this.#close(frame);
      const key = tag === Tag.LATIN1 ? input.latin1Key() : this.#rarerKey(tag);
      if (typeof key === "number" || key.charCodeAt(0) <= 0x39) expectIndex(frame, Number(key));
      else if (key === "length" && Array.isArray(target)) {
        throw new Error("an array has two lengths");
      }
      const value = this.#value();
      if (key === "__proto__") define(target, key, value, true);
      else target[key] = value;
      frame.count++;
    }
  }

  #rarerKey(tag: number): string | number {
    if (tag === Tag.INT32) return this.#input.int32();
    if (tag === Tag.UINT32) return this.#input.varint();
    return tag === Tag.DOUBLE ? this.#input.double() : this.#input.string(tag);
  }

  #fillElements(frame: Frame): void {
    const array = frame.target as unknown[];
    while (array.length < frame.length) {
      const tag = this.#input.tag();
      if (tag === Tag.HOLE) array.length++;
      else array.push(this.#value(tag));
      if (this.#top !== frame) return;
    }
    this.#fillProperties(frame);
  }

  #fillCollection(frame: Frame): void {
    const { target } = frame;
    while (this.#top === frame) {
      if (this.#input.takes(frame.endTag)) return this.#close(frame);
      const item = this.#value();
      if (target instanceof Set) target.add(item);
      else if (frame.count % 2 === 0) frame.key = item;
      else (target as Map<unknown, unknown>).set(frame.key, item);
      frame.count++;
    }
  }

  #emptyError(): Error {
    const errorClass = ERROR_CLASSES.get(this.#input.peekTag());
    if (errorClass !== undefined) this.#input.at++;
    const error = new (errorClass ?? Error)();
    error.stack = undefined;
    return error;
  }

  #fillError(frame: Frame): void {
    const input = this.#input;
    const error = frame.target as Error;
    while (this.#top === frame) {
      const tag = input.byte();
      if (tag === ErrorTag.END) this.#top = frame.parent;
      else if (tag === ErrorTag.MESSAGE) define(error, "message", input.string(input.tag()), false);
      else if (tag === ErrorTag.STACK) error.stack = input.string(input.tag());
      else if (tag === ErrorTag.CAUSE) define(error, "cause", this.#value(), false);
      else throw new Error("an error has an unknown field");
    }
  }

  /** Checks the counts that follow a container's end tag. */
  #close(frame: Frame): void {
    const { target, count, length, endTag } = frame;
    let isWhole = this.#input.varint() === count && (endTag !== Tag.MAP_END || count % 2 === 0);
    if (Array.isArray(target)) {
      isWhole &&= this.#input.varint() === length && target.length <= length;
      if (isWhole && target.length < length) {
        expectIndex(frame, length);
        target.length = length;
      }
    }
    if (!isWhole) throw new Error("a count does not match what it counts");
    this.#top = frame.parent;
  }
}

/** Unlike an assignment, this runs no setter, such as that of `__proto__`. */
function define(target: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}

/**
 * V8 fills the gap before a far index with empty slots, so a few bytes of input could take
 * megabytes. Once an object has had the highest index, V8 keeps its elements in a hash table.
 */
function expectIndex(frame: Frame, index: number): void {
  if (frame.isSparse || !(index > 16 + 4 * frame.count)) return;
  frame.isSparse = true;
  const target = frame.target as unknown[];
  const length = Array.isArray(target) ? target.length : undefined;
  target[MAX_INDEX] = undefined;
  if (length === undefined) delete target[MAX_INDEX];
  else target.length = length;
}

function regExpOf(source: string, bits: number): RegExp {
  if (bits >>> REGEXP_FLAGS.length !== 0) throw new Error("a RegExp has an unknown flag");
  return new RegExp(source, REGEXP_FLAGS.filter((_, bit) => bits >> bit & 1).join(""));
}
