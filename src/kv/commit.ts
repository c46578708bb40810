// Every write of a user is a commit. It is encoded, and checked as far as can be done without the
// store, before it is applied inside a transaction. So the lock is held briefly.

import { MAX_DEADLINE } from "../store/for_layers.ts";
import { checkArray, invalidType } from "./arguments.ts";
import { type Arithmetic, combine } from "./arithmetic.ts";
import type { Database } from "./database.ts";
import { checkKeySize, encodeKey } from "./format/keys.ts";
import { DEFAULT_BACKOFF_MS, encodeMessage, newMessageKey } from "./format/messages.ts";
import {
  decodeValue,
  encodeValue,
  HEADER_BYTES,
  RAW,
  stamp,
  type Version,
  VERSION_AT,
  versionstampAt,
  withHeader,
} from "./format/values.ts";
import type { AtomicCheck, KvEnqueueOptions, KvKey } from "./types.ts";

/** As the last part of a key that is set, it stands for the commit's versionstamp. */
export const COMMIT_VERSIONSTAMP: symbol = Symbol("KvCommitVersionstamp");

/** Deno KV takes no deadline after the year 262,142. */
const LAST_DEADLINE_MS = Date.UTC(262_143, 0, 1) - 1;
const VERSIONSTAMP_PATTERN = /^[0-9a-f]{20}$/i;
const BLANK_VERSIONSTAMP = "0".repeat(20);

/** A write as the user gave it. Keys and raw bytes are read only at the commit. */
export interface Mutation {
  readonly type: "set" | "delete" | Arithmetic;
  readonly key: KvKey;
  /** From `encodeValue`, or the user's own array if `isRaw`. */
  readonly value: Uint8Array | undefined;
  readonly isRaw: boolean;
  readonly expireIn: number | undefined;
}

export interface Enqueue extends KvEnqueueOptions {
  /** In V8's format. */
  readonly content: Uint8Array;
}

export interface Operation {
  readonly checks: readonly AtomicCheck[];
  readonly mutations: readonly Mutation[];
  readonly enqueues: readonly Enqueue[];
  /** Whether an earlier commit has the mutations' values, into which it writes its version. */
  readonly isRepeat: boolean;
}

interface EncodedCheck {
  readonly key: Uint8Array;
  readonly versionstamp: string | null;
}

interface EncodedMutation {
  readonly type: Mutation["type"];
  readonly key: Uint8Array;
  /** Whether the key ends in a blank, for the commit's versionstamp. */
  readonly hasBlank: boolean;
  readonly value: Uint8Array | undefined;
  readonly deadline: number;
}

interface EncodedEnqueue {
  readonly delayMs: number;
  readonly message: Uint8Array;
}

/** An operation in bytes, which the user can no longer change. */
export interface Commit {
  readonly checks: readonly EncodedCheck[];
  readonly mutations: readonly EncodedMutation[];
  readonly enqueues: readonly EncodedEnqueue[];
  readonly sizeBytes: number;
}

/** Throws for a bad key, versionstamp or size. */
export function encodeCommit(database: Database, operation: Operation): Commit {
  const checks = operation.checks.map(encodeCheck);
  const mutations = operation.mutations.map((mutation) =>
    encodeMutation(database, mutation, operation.isRepeat)
  );
  const enqueues = operation.enqueues.map((enqueue) => encodeEnqueue(database, enqueue));
  let sizeBytes = 0;
  for (const { key, value } of mutations) sizeBytes += key.length + (value?.length ?? 0);
  for (const { message } of enqueues) sizeBytes += message.length;
  return { checks, mutations, enqueues, sizeBytes };
}

export function checksHold(database: Database, { checks }: Commit): boolean {
  return checks.every((check) => holds(database, check));
}

/** Makes the commit's writes, in the transaction that is running. Throws if a sum cannot be made. */
export function applyCommit(database: Database, commit: Commit, version: Version): void {
  for (const mutation of commit.mutations) apply(database, mutation, version);
  commit.enqueues.forEach(({ delayMs, message }, index) => {
    database.put(newMessageKey(Date.now() + delayMs, version, index), message);
  });
}

function writableKey(key: KvKey): Uint8Array {
  const bytes = encodeKey(key);
  if (bytes.length === 0) throw new TypeError("key cannot be empty");
  return checkKeySize(bytes, "write");
}

function checkValueSize({ settings: { maxValueBytes } }: Database, lengthBytes: number): void {
  if (lengthBytes <= maxValueBytes) return;
  throw new TypeError(`Value too large (max ${maxValueBytes} bytes)`);
}

function encodeCheck({ key, versionstamp }: AtomicCheck): EncodedCheck {
  const bytes = writableKey(key);
  if (versionstamp === null || versionstamp === undefined) {
    return { key: bytes, versionstamp: null };
  }
  if (typeof versionstamp !== "string") throw invalidType("string", versionstamp);
  if (VERSIONSTAMP_PATTERN.test(versionstamp)) {
    return { key: bytes, versionstamp: versionstamp.toLowerCase() };
  }
  throw new TypeError("Invalid check: a versionstamp is 20 hex digits, or null");
}

function encodeMutation(
  database: Database,
  mutation: Mutation,
  isRepeat: boolean,
): EncodedMutation {
  const { type, key, isRaw, expireIn } = mutation;
  const hasBlank = type === "set" && Array.isArray(key) && key.at(-1) === COMMIT_VERSIONSTAMP;
  if (hasBlank && key.length === 1) throw new TypeError("key cannot be empty");
  const bytes = writableKey(hasBlank ? key.with(-1, BLANK_VERSIONSTAMP) : key);
  let { value } = mutation;
  if (isRaw) value = withHeader(RAW, value!);
  else if (isRepeat) value = value?.slice();
  if (value !== undefined) checkValueSize(database, value.length - HEADER_BYTES);
  return { type, key: bytes, hasBlank, value, deadline: deadlineAfter(expireIn) };
}

function deadlineAfter(expireIn: number | undefined): number {
  if (expireIn === undefined) return 0;
  const deadline = Date.now() + expireIn;
  if (deadline <= LAST_DEADLINE_MS) return Math.min(deadline, MAX_DEADLINE);
  throw new TypeError(`Invalid mutation: expireIn is too large: ${expireIn}`);
}

function encodeEnqueue(
  database: Database,
  { content, delay, keysIfUndelivered, backoffSchedule }: Enqueue,
): EncodedEnqueue {
  checkValueSize(database, content.length);
  checkArray(keysIfUndelivered ??= []);
  const message = encodeMessage({
    isSuspect: false,
    backoffMs: backoffSchedule ?? DEFAULT_BACKOFF_MS,
    keysIfUndelivered: Array.from(
      keysIfUndelivered,
      (key) => checkKeySize(encodeKey(key), "write"),
    ),
    content,
  });
  return { delayMs: Math.ceil(delay ?? 0), message };
}

function holds(database: Database, { key, versionstamp }: EncodedCheck): boolean {
  if (versionstamp === null) return !database.has(key);
  const stored = database.find(key);
  return stored !== undefined &&
    versionstampAt(stored.bytes, stored.start + VERSION_AT) === versionstamp;
}

function apply(database: Database, mutation: EncodedMutation, version: Version): void {
  const { type, key, value, deadline } = mutation;
  if (type === "delete") return database.remove(key);
  if (mutation.hasBlank) {
    const part = encodeKey([versionstampAt(version, 0)]);
    key.set(part, key.length - part.length);
  }
  if (type === "set") return database.put(key, stamp(value!, version), deadline);
  const stored = database.find(key);
  const present = stored && { value: decodeValue(stored.bytes, stored.start, stored.end) };
  database.put(key, stamp(encodeValue(combine(type, present, decodeValue(value!))), version));
}
