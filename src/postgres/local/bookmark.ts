// A copy says whose it is, and how far it has come, in one entry of its own. That entry changes in
// the same local commit as the data, so the two agree after any crash. Its deadline has always
// passed, so no read shows it, and the copy never removes an expired key by itself.

import { Buffer } from "node:buffer";
import { Slice } from "../../internal/mod.ts";
import type { Change, Engine } from "../../store/for_layers.ts";
import { bufferOf, type Position } from "../commit.ts";

export interface Bookmark {
  readonly name: string;
  /** In hexadecimal. */
  readonly prefix: string;
  /** Missing until the first copy is whole. */
  readonly position?: Position;
  readonly upToDateAt?: number;
  readonly clockLeadMs?: number;
}

/** It is not UTF-8 and not a tuple, so only raw bytes could spell it. */
const KEY = sliceOf(Buffer.from("\xff\xff\xfe\x00tessera replica bookmark", "latin1"));
const LONG_AGO = 1;

function sliceOf(bytes: Uint8Array): Slice {
  return new Slice().point(bytes, 0, bytes.length);
}

export function isBookmarkKey(key: Slice): boolean {
  return key.length === KEY.length && key.bytes[key.start] === 0xff &&
    bufferOf(key).equals(KEY.bytes);
}

export function bookmarkChange(bookmark: Bookmark): Change {
  return { key: KEY, value: sliceOf(Buffer.from(JSON.stringify(bookmark))), deadline: LONG_AGO };
}

export function readBookmark(engine: Engine): Bookmark | undefined {
  const { keys } = engine.index;
  if (!keys.find(KEY.bytes, KEY.start, KEY.end)) return undefined;
  return JSON.parse(bufferOf(engine.value(keys.high, keys.low)).toString());
}
