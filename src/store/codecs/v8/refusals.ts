// Which objects cannot be written as a list of their properties.

import { describe } from "../../../internal/mod.ts";
import type { Dialect } from "./format.ts";

/** The tags of the language's own objects that V8 refuses too. */
const ENGINE_TAGS = new RegExp(
  "^(Arguments|Module|Promise|Symbol|Weak(Map|Set|Ref)|FinalizationRegistry|" +
    "(Async)?(Generator|DisposableStack)|(Array|Map|Set|String|RegExp String) Iterator|" +
    "Iterator Helper|(Intl|Temporal|WebAssembly)\\..*)$",
);

/** Deno KV keeps the first three by hooks of its own and refuses the rest. Others it stores as `{}`. */
const REFUSED_IN_PLAIN = [
  "Blob",
  "File",
  "CryptoKey",
  "ReadableStream",
  "WritableStream",
  "TransformStream",
  "MessagePort",
];

/** The error for a value that the format cannot hold. */
export function refusal(what: string, advice = ""): TypeError {
  return new TypeError(`${what} could not be cloned${advice}`);
}

/** A function in an object literal has the name of its property, which helps to find it. */
export function nameFunction(value: object): string {
  const name = Object.getOwnPropertyDescriptor(value, "name")?.value;
  return typeof name === "string" && name !== "" ? `the function ${describe(name)}` : "a function";
}

/** Throws if the object is more than its properties. */
export function checkOrdinary(object: object, dialect: Dialect): void {
  const tag = Object.prototype.toString.call(object).slice("[object ".length, -1);
  if (ENGINE_TAGS.test(tag)) throw refusal(`#<${tag}>`);
  if (dialect === "plain" ? REFUSED_IN_PLAIN.includes(tag) : isPlatformObject(object, tag)) {
    throw hiddenContents(tag);
  }
}

/**
 * Throws if an object that has no enumerable property is not really empty: a tag or a getter of its
 * class shows that it keeps its contents elsewhere, such as in private fields.
 */
export function checkEmpty(object: object): void {
  let prototype = Object.getPrototypeOf(object);
  const name = prototype?.constructor?.name || "Object";
  if (Symbol.toStringTag in object) throw hiddenContents(String(object[Symbol.toStringTag]));
  // The last prototype is `Object.prototype`, of this realm or another.
  while (prototype !== null && Object.getPrototypeOf(prototype) !== null) {
    const members = Object.values(Object.getOwnPropertyDescriptors(prototype));
    if (members.some((member) => member.get !== undefined)) throw hiddenContents(name);
    prototype = Object.getPrototypeOf(prototype);
  }
}

function isPlatformObject(object: object, tag: string): boolean {
  // Users' own classes extend EventTarget, which has no contents to lose.
  if (tag === "EventTarget") return false;
  const global = Object.getOwnPropertyDescriptor(globalThis, tag);
  // The platform's classes are not enumerable, unlike one that a script has made global.
  if (global === undefined || global.enumerable) return false;
  const platformClass = Reflect.get(globalThis, tag);
  return typeof platformClass === "function" && object instanceof platformClass;
}

export function hiddenContents(name: string): TypeError {
  return refusal(`#<${name}>`, ": its contents would be lost. Store them as plain data");
}
