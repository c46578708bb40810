import { Buffer } from "node:buffer";
import { types } from "node:util";
import { startDomException } from "./dom_exception.ts";
import {
  type Dialect,
  ERROR_CLASSES,
  ErrorTag,
  HEADER,
  MAX_INDEX,
  NODE_BUFFER_TYPE,
  REGEXP_FLAGS,
  Tag,
  VERSION,
  VIEW_OF_RESIZABLE,
  VIEW_TRACKS_LENGTH,
  VIEW_TYPES,
} from "./format.ts";
import { checkEmpty, checkOrdinary, hiddenContents, nameFunction, refusal } from "./refusals.ts";
import { WireOutput } from "./wire_output.ts";

/** V8's own reader recurses, and runs out of stack at about 2,700 nested objects. */
export const MAX_DEPTH = 2500;
/** Up to this many objects, searching a list is quicker than filling a Map. */
const MAX_LISTED_OBJECTS = 24;

const { isProxy } = types;
const { hasOwnProperty, toString } = Object.prototype;
const typedArrayPrototype = Object.getPrototypeOf(Uint8Array.prototype);
const VIEW_TYPES_BY_NAME = new Map(VIEW_TYPES.map((type) => [type.name, type]));

/** A getter may encode a value of its own, so a writer is taken from here while it works. */
let idleWriter: Writer | undefined;

/** The value in V8's format. The bytes are valid until the next call. */
export function writeValue(value: unknown, dialect: Dialect): Uint8Array {
  const writer = idleWriter ?? new Writer();
  idleWriter = undefined;
  // After a throw the writer is dropped, with whatever it held.
  const bytes = writer.write(value, dialect);
  idleWriter = writer;
  return bytes;
}

class Writer {
  readonly #output = new WireOutput();
  #dialect: Dialect = "host";
  /** The first objects that were written, each at its id, and then the ids of the rest. */
  readonly #listed: (object | undefined)[] = new Array(MAX_LISTED_OBJECTS).fill(undefined);
  #laterIds: Map<object, number> | undefined;
  #objectCount = 0;

  write(value: unknown, dialect: Dialect): Uint8Array {
    this.#dialect = dialect;
    this.#output.head(HEADER, VERSION);
    this.#value(value, 0);
    const listedCount = Math.min(this.#objectCount, MAX_LISTED_OBJECTS);
    for (let id = 0; id < listedCount; id++) this.#listed[id] = undefined;
    this.#laterIds = undefined;
    this.#objectCount = 0;
    return this.#output.finish();
  }

  /** `depth` is how many objects the value lies in. Each level takes two frames of the stack. */
  #value(value: unknown, depth: number): void {
    if (typeof value !== "object" || value === null) return this.#primitive(value);
    if (this.#writeReference(value)) return;
    if (++depth > MAX_DEPTH) throw new RangeError(`it is nested more than ${MAX_DEPTH} deep`);
    if (isProxy(value)) throw refusal("#<Proxy>");
    if (ArrayBuffer.isView(value)) return this.#view(value);
    this.#assignId(value);
    if (Array.isArray(value)) return this.#array(value, depth);
    if (toString.call(value) === "[object Object]") return this.#object(value, depth);
    if (types.isMap(value) || types.isSet(value)) return this.#collection(value, depth);
    if (this.#writeLeaf(value)) return;
    if (value instanceof DOMException) return this.#domException(value, depth);
    if (types.isNativeError(value)) return this.#error(value, depth);
    checkOrdinary(value, this.#dialect);
    this.#object(value, depth);
  }

  #primitive(value: unknown): void {
    const output = this.#output;
    if (typeof value === "string") output.string(value);
    else if (typeof value === "number") output.number(value);
    else if (typeof value === "boolean") output.byte(value ? Tag.TRUE : Tag.FALSE);
    else if (value === null) output.byte(Tag.NULL);
    else if (value === undefined) output.byte(Tag.UNDEFINED);
    else if (typeof value === "bigint") output.bigint(Tag.BIGINT, value);
    else throw refusal(typeof value === "symbol" ? String(value) : nameFunction(value as object));
  }

  /** Writes the object's id, if it has been written before. */
  #writeReference(object: object): boolean {
    let id = this.#laterIds?.get(object) ?? Math.min(this.#objectCount, MAX_LISTED_OBJECTS) - 1;
    if (id < MAX_LISTED_OBJECTS) { while (id >= 0 && this.#listed[id] !== object) id--; }
    if (id >= 0) this.#output.head(Tag.REFERENCE, id);
    return id >= 0;
  }

  #assignId(object: object): void {
    const id = this.#objectCount++;
    if (id < MAX_LISTED_OBJECTS) this.#listed[id] = object;
    else (this.#laterIds ??= new Map()).set(object, id);
  }

  #object(object: object, depth: number): void {
    this.#output.byte(Tag.OBJECT);
    let count = 0;
    // V8 compiles this form of loop to reads at fixed offsets, with no list of keys and no look-up.
    for (const key in object) {
      if (!hasOwnProperty.call(object, key)) continue;
      this.#key(key);
      const value = (object as Record<string, unknown>)[key];
      if (typeof value === "string") this.#output.string(value);
      else this.#value(value, depth);
      count++;
    }
    if (count === 0 && this.#dialect === "host") checkEmpty(object);
    this.#output.head(Tag.OBJECT_END, count);
  }

  #key(key: string): void {
    if (isArrayIndex(key)) this.#output.number(Number(key));
    else this.#output.string(key);
  }

  #array(array: unknown[], depth: number): void {
    const { length } = array;
    const elements = denseElements(array);
    let count = 0;
    this.#output.head(elements ? Tag.DENSE_ARRAY : Tag.SPARSE_ARRAY, length);
    if (elements) {
      for (let index = 0; index < length; index++) this.#value(elements[index], depth);
    } else {
      for (const keys = Object.keys(array); count < keys.length; count++) {
        this.#key(keys[count]);
        this.#value(Reflect.get(array, keys[count]), depth);
      }
    }
    this.#output.head(elements ? Tag.DENSE_ARRAY_END : Tag.SPARSE_ARRAY_END, count);
    this.#output.varint(length);
  }

  #collection(collection: object, depth: number): void {
    const isMap = types.isMap(collection);
    const items = itemsOf(collection, isMap);
    this.#output.byte(isMap ? Tag.MAP : Tag.SET);
    for (let index = 0; index < items.length; index++) this.#value(items[index], depth);
    this.#output.head(isMap ? Tag.MAP_END : Tag.SET_END, items.length);
  }

  #error(error: Error, depth: number): void {
    this.#errorHead(error);
    const cause = Object.getOwnPropertyDescriptor(error, "cause");
    if (cause !== undefined && "value" in cause) {
      this.#output.byte(ErrorTag.CAUSE);
      this.#value(cause.value, depth);
    }
    this.#output.byte(ErrorTag.END);
  }

  #domException(exception: DOMException, depth: number): void {
    // The reader of `v8.serialize`'s dialect has no form for one that keeps its name.
    if (this.#dialect === "host") throw hiddenContents("DOMException");
    this.#value(startDomException(this.#output, exception), depth);
  }

  #errorHead(error: Error): void {
    const output = this.#output;
    const { name, stack } = error;
    output.byte(Tag.ERROR);
    for (const [tag, errorClass] of ERROR_CLASSES) if (errorClass.name === name) output.byte(tag);
    const message = Object.getOwnPropertyDescriptor(error, "message");
    if (message !== undefined && "value" in message) {
      output.byte(ErrorTag.MESSAGE);
      output.string(`${message.value}`);
    }
    if (typeof stack === "string") {
      output.byte(ErrorTag.STACK);
      output.string(stack);
    }
  }

  /** Writes the object, if it is of a built-in class that holds no other object. */
  #writeLeaf(object: object): boolean {
    const output = this.#output;
    if (types.isDate(object)) {
      output.double(Tag.DATE, Date.prototype.getTime.call(object));
    } else if (types.isAnyArrayBuffer(object)) {
      this.#buffer(object as ArrayBuffer);
    } else if (types.isRegExp(object)) {
      const { source, flags } = new RegExp(object);
      output.byte(Tag.REGEXP);
      output.string(source);
      output.varint([...flags].reduce((bits, flag) => bits | 1 << REGEXP_FLAGS.indexOf(flag), 0));
    } else if (types.isNumberObject(object)) {
      output.double(Tag.BOXED_NUMBER, Number.prototype.valueOf.call(object));
    } else if (types.isBooleanObject(object)) {
      output.byte(Boolean.prototype.valueOf.call(object) ? Tag.BOXED_TRUE : Tag.BOXED_FALSE);
    } else if (types.isBigIntObject(object)) {
      output.bigint(Tag.BOXED_BIGINT, BigInt.prototype.valueOf.call(object));
    } else if (types.isStringObject(object)) {
      output.byte(Tag.BOXED_STRING);
      output.string(String.prototype.valueOf.call(object));
    } else {
      return false;
    }
    return true;
  }

  #buffer(buffer: ArrayBuffer): void {
    // Deno KV throws a plain Error for this one.
    if (types.isSharedArrayBuffer(buffer as unknown)) {
      throw new Error("#<SharedArrayBuffer> could not be cloned");
    }
    if (buffer.detached) throw refusal("a detached ArrayBuffer");
    if (buffer.maxByteLength >= 2 ** 32) throw refusal("an ArrayBuffer that can reach 4 GiB");
    this.#output.head(buffer.resizable ? Tag.RESIZABLE_BUFFER : Tag.BUFFER, buffer.byteLength);
    if (buffer.resizable) this.#output.varint(buffer.maxByteLength);
    this.#output.append(new Uint8Array(buffer));
  }

  #view(view: ArrayBufferView): void {
    const output = this.#output;
    const buffer = view.buffer as ArrayBuffer;
    if (buffer.detached) throw refusal("a detached ArrayBuffer");
    const { byteOffset, byteLength } = view;
    // The built-in getter, since a subclass may have a tag of its own.
    const name = Reflect.get(typedArrayPrototype, Symbol.toStringTag, view) ?? "DataView";
    const type = VIEW_TYPES_BY_NAME.get(name);
    if (type === undefined) throw refusal(`#<${name}>`);
    if (this.#dialect === "host") {
      output.head(Tag.HOST_OBJECT, Buffer.isBuffer(view) ? NODE_BUFFER_TYPE : type.hostType);
      output.varint(byteLength);
      output.append(new Uint8Array(buffer, byteOffset, byteLength));
    } else {
      this.#value(buffer, 0);
      // A script cannot ask whether a view follows its buffer's length. One that ends there may.
      const tracks = byteOffset + byteLength === buffer.byteLength ? VIEW_TRACKS_LENGTH : 0;
      output.head(Tag.VIEW, type.plainType);
      output.varint(byteOffset);
      output.varint(byteLength);
      output.varint(buffer.resizable ? VIEW_OF_RESIZABLE | tracks : 0);
    }
    this.#assignId(view);
  }
}

function isArrayIndex(key: string): boolean {
  // Most keys start with a letter, which comes after "9".
  if (key.length === 0 || key.charCodeAt(0) > 0x39) return false;
  const index = Number(key) >>> 0;
  return index <= MAX_INDEX && String(index) === key;
}

/** A copy of the elements, unless the array has holes or other properties. */
function denseElements(array: unknown[]): unknown[] | undefined {
  const { length } = array;
  for (let index = 0; index < length; index++) if (!(index in array)) return undefined;
  // `Object.keys` would make a string of every index.
  const values = Object.values(array);
  return values.length === length ? values : undefined;
}

/** A Set's values, or a Map's keys and values in turn, as they are before any getter runs. */
function itemsOf(collection: object, isMap: boolean): unknown[] {
  const items: unknown[] = [];
  if (isMap) Map.prototype.forEach.call(collection, (value, key) => items.push(key, value));
  else Set.prototype.forEach.call(collection, (value) => items.push(value));
  return items;
}
