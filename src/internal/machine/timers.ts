// A program's tests may mock the timers, or have Deno's sanitizers count them. The store's own
// timers are no business of either, and a write must resolve all the same.

import { clearTimeout, setImmediate, setTimeout } from "node:timers";
import { IS_DENO } from "./runtime.ts";

/** Longer delays overflow the timer and fire at once. */
const MAX_DELAY_MS = 2 ** 31 - 1;
/** A wait on an atomic is too coarse for less. */
const UNSEEN_FROM_MS = 50;
const RESOLVED = Promise.resolve();

function newCell(): Int32Array<SharedArrayBuffer> {
  return new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
}

/** Not `queueMicrotask`, which mocks replace too. */
export function soon(task: () => void): void {
  RESOLVED.then(task);
}

export function defer(task: () => void): void {
  // A thousand times as quick as setTimeout(0).
  if (globalThis.setImmediate === setImmediate) return void setImmediate(task);
  // It is mocked, and under node:test that stops the original too. Nothing mocks a message.
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    port2.close();
    task();
  };
  port2.postMessage(undefined);
}

export function after(delayMs: number, task: () => void, keepsAlive: boolean = false): () => void {
  delayMs = Math.min(Math.max(delayMs, 0), MAX_DELAY_MS);
  if (IS_DENO && !keepsAlive && delayMs >= UNSEEN_FROM_MS) return afterUnseen(delayMs, task);
  if (IS_DENO && globalThis.setTimeout !== setTimeout) {
    return afterEither(delayMs, task, keepsAlive);
  }
  return afterTimeout(delayMs, task, keepsAlive);
}

function afterTimeout(delayMs: number, task: () => void, keepsAlive: boolean): () => void {
  const timer = setTimeout(task, delayMs);
  if (!keepsAlive) timer.unref();
  return () => clearTimeout(timer);
}

/** A mocked timer fires when a test says so, which may be never. So real time counts as well. */
function afterEither(delayMs: number, task: () => void, keepsAlive: boolean): () => void {
  let isPending = true;
  const fire = () => {
    if (!isPending) return;
    cancel();
    task();
  };
  const cancel = () => {
    if (!isPending) return;
    isPending = false;
    for (const end of ends) end();
  };
  const ends = [afterTimeout(delayMs, fire, false), afterUnseen(Math.max(delayMs, 1), fire)];
  if (keepsAlive) ends.push(keepAlive());
  return cancel;
}

/** Keeps the process alive without a timer, until the returned function is called. */
function keepAlive(): () => void {
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {};
  return () => {
    port1.close();
    port2.close();
  };
}

/** Cells that nothing waits on. */
const spareCells: Int32Array<SharedArrayBuffer>[] = [];

/** A wait on an atomic is a timer that neither mocks nor sanitizers know of. */
function afterUnseen(delayMs: number, task: () => void): () => void {
  const cell = spareCells.pop() ?? newCell();
  let pending: (() => void) | undefined = task;
  const end = () => {
    if (pending === undefined) return;
    pending = undefined;
    Atomics.notify(cell, 0);
    spareCells.push(cell);
  };
  (Atomics.waitAsync(cell, 0, 0, delayMs).value as Promise<string>).then(() => {
    const due = pending;
    end();
    due?.();
  });
  return end;
}

let sleepCell: Int32Array<SharedArrayBuffer> | undefined;

export function sleep(delayMs: number): void {
  Atomics.wait(sleepCell ??= newCell(), 0, 0, delayMs);
}
