// The end of a program, or of a Worker, that did not close its stores.
//
// Deno announces a natural end and `Deno.exit` with "unload". An uncaught error skips that, and has
// only "error" or "unhandledrejection", which a listener of the program's may still cancel. Node.js
// and the threads of `node:worker_threads` announce their end with "exit" on `process`. A web
// Worker's `close` announces nothing and never returns, so it is wrapped while there are tasks.

import { IS_DENO } from "./runtime.ts";

const tasks = new Set<(isLast: boolean) => void>();
const EVENTS = IS_DENO ? ["unload", "error", "unhandledrejection"] : [];
const IS_DENO_MAIN_THREAD = IS_DENO && "Window" in globalThis;

/** False after an uncaught error, which the program may yet survive. */
let isEndCertain = false;
let lastWarning: unknown;
let stopListening = () => {};

function runTasks(isLast: boolean): void {
  isEndCertain = isLast;
  for (const task of tasks) runExitTask(() => task(isLast));
}

function onEvent({ type, defaultPrevented }: Pick<Event, "type" | "defaultPrevented">): void {
  if (!defaultPrevented) runTasks(type === "unload");
}

function onEnd(): void {
  runTasks(true);
}

/** Listens for each way to end that this thread has, until the returned function is called. */
function listen(): () => void {
  const { close } = globalThis;
  const saveAndClose = () => {
    onEnd();
    close();
  };
  const process = IS_DENO_MAIN_THREAD ? undefined : globalThis.process;
  for (const type of EVENTS) globalThis.addEventListener(type, onEvent);
  process?.on("exit", onEnd);
  if (IS_DENO && !IS_DENO_MAIN_THREAD) globalThis.close = saveAndClose;
  return () => {
    for (const type of EVENTS) globalThis.removeEventListener(type, onEvent);
    process?.off("exit", onEnd);
    if (globalThis.close === saveAndClose) globalThis.close = close;
  };
}

export function onExit(task: (isLast: boolean) => void): () => void {
  if (tasks.size === 0) stopListening = listen();
  tasks.add(task);
  return () => {
    if (tasks.delete(task) && tasks.size === 0) stopListening();
  };
}

export function runExitTask(task: () => void): void {
  try {
    task();
  } catch (error) {
    const cause = error instanceof Error ? error.message : String(error);
    if (isEndCertain) {
      console.error("%s", `Tessera: the program is ending, and a write was not saved. ${cause}`);
      if (IS_DENO_MAIN_THREAD) Deno.exitCode ||= 1;
      else globalThis.process.exitCode ||= 1;
    } else if (error !== lastWarning) {
      // If the uncaught error does end the program, it sets the exit code itself.
      lastWarning = error;
      console.error("%s", `Tessera: a write was not saved. ${cause}`);
    }
  }
}
