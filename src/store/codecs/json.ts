import { describe } from "../../internal/mod.ts";

/** What `JSON.stringify` gives, unless that would drop the value or a collection within it. */
export function stringify(value: unknown): string {
  const text = JSON.stringify(value);
  if (text === undefined) throw refusal(value, "JSON has no such value");
  // Only a text with an empty object in it can have lost one, so most values are not walked.
  const emptied = text.includes("{}") ? findEmptied(value) : undefined;
  if (emptied === undefined) return text;
  throw refusal(
    value,
    `#<${emptied}> would be stored as {}. Convert it to plain data, or use codecs.structured()`,
  );
}

/** The class of an object in `root`, such as a Map or a Blob, that has nothing JSON can see. */
function findEmptied(root: unknown): string | undefined {
  const pending = [root as Record<string | symbol, unknown>];
  for (let object = pending.pop(); object !== undefined; object = pending.pop()) {
    if (typeof object !== "object" || typeof object.toJSON === "function") continue;
    if (ArrayBuffer.isView(object) && !(object instanceof DataView)) continue;
    const children = Array.isArray(object) ? object : Object.values(object);
    const tag = children.length === 0 ? object[Symbol.toStringTag] : undefined;
    if (typeof tag === "string") return tag;
    for (const child of children) if (typeof child === "object" && child) pending.push(child);
  }
}

function refusal(value: unknown, reason: string): TypeError {
  return new TypeError(`Cannot encode ${describe(value)} with codecs.json: ${reason}`);
}
