import { AbstractSublevel } from "npm:abstract-level@^3.1.1";
import { type Datum, UTF8, withOwnUtf8 } from "./level_formats.ts";

type Name = string | string[];

// The package's types leave out how a subclass is made.
const SublevelBase = AbstractSublevel as unknown as new (
  parent: object,
  name: Name,
  options: object,
) => {
  keyEncoding(encoding: object): unknown;
  prefixKey(key: Datum, format: string, isLocal?: boolean): Datum;
};

/** A sublevel that, like its database, stores bytes under "utf8" as they are. */
export class Sublevel extends SublevelBase {
  constructor(parent: object, name: Name, options: object) {
    super(parent, name, withOwnUtf8(options));
    this.keyEncoding(UTF8);
  }

  override prefixKey(key: Datum, format: string, isLocal?: boolean): Datum {
    const isBytesAsText = format === "utf8" && key instanceof Uint8Array;
    return super.prefixKey(key, isBytesAsText ? "buffer" : format, isLocal);
  }

  _sublevel(name: Name, options: object): Sublevel {
    return new Sublevel(this, name, options);
  }
}
