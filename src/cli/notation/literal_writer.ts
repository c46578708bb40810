// A value as one line of text: JSON, and JavaScript's own forms for what JSON lacks.

/** A value as text, and whether that is JSON which gives an equal value back. */
export interface Literal {
  readonly text: string;
  readonly isJson: boolean;
}

export function writeLiteral(value: unknown): Literal {
  const writer = new LiteralWriter();
  return { text: writer.write(value), isJson: writer.isJson };
}

class LiteralWriter {
  isJson = true;
  /** Every object so far, and whether the writer is still inside it. */
  readonly #isOpen = new Map<object, boolean>();

  write(value: unknown): string {
    if (typeof value === "bigint") return this.#beyondJson(`${value}n`);
    if (Object.is(value, -0)) return this.#beyondJson("-0");
    if (value === undefined || (typeof value === "number" && !Number.isFinite(value))) {
      return this.#beyondJson(String(value));
    }
    if (typeof value !== "object" || value === null) return JSON.stringify(value);
    if (this.#isOpen.get(value)) return this.#beyondJson("[Circular]");
    // JSON would make two objects of one that is referred to twice.
    if (this.#isOpen.has(value)) this.isJson = false;
    this.#isOpen.set(value, true);
    const text = this.#writeObject(value);
    this.#isOpen.set(value, false);
    return text;
  }

  #writeObject(value: object): string {
    if (Array.isArray(value)) {
      if (Object.keys(value).length !== value.length) this.isJson = false;
      return `[${this.#writeList(value)}]`;
    }
    if (Object.getPrototypeOf(value) !== Object.prototype) {
      const name = value instanceof Error ? value.name : value.constructor.name;
      return this.#beyondJson(`new ${name}(${this.#writeList(argumentsOf(value))})`);
    }
    const fields = Object.entries(value)
      .map(([name, field]) => `${JSON.stringify(name)}:${this.write(field)}`);
    return `{${fields.join(",")}}`;
  }

  #writeList(values: readonly unknown[]): string {
    return Array.from(values, (value) => this.write(value)).join(",");
  }

  #beyondJson(text: string): string {
    this.isJson = false;
    return text;
  }
}

/** What its constructor would be given to make the object. */
function argumentsOf(value: object): unknown[] {
  if (value instanceof Date) return [value.toJSON() ?? NaN];
  if (value instanceof RegExp) return [value.source, value.flags];
  if (value instanceof Error) return [value.message];
  if (value instanceof ArrayBuffer) return [Array.from(new Uint8Array(value))];
  if (value instanceof DataView) {
    return [value.buffer.slice(value.byteOffset, value.byteOffset + value.byteLength)];
  }
  if (value instanceof Blob) return [{ type: value.type, size: value.size }];
  if (Symbol.iterator in value && !(value instanceof String)) {
    return [Array.from(value as Iterable<unknown>)];
  }
  const primitive = value.valueOf();
  return [primitive === value ? { ...value } : primitive];
}
