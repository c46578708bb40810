// The end of a program that did not close its stores.
//
// Deno announces a natural end and `Deno.exit` with "unload". An uncaught error skips that, and has
// only "error" or "unhandledrejection", which a listener of the program's may still cancel.

const tasks = new Set<(isLast: boolean) => void>();
const EVENTS = ["unload", "error", "unhandledrejection"];

function runTasks({ type, defaultPrevented }: Event): void {
  if (defaultPrevented) return;
  const isLast = type === "unload";
  for (const task of tasks) runExitTask(() => task(isLast));
}

export function onExit(task: (isLast: boolean) => void): () => void {
  if (tasks.size === 0) { for (const type of EVENTS) globalThis.addEventListener(type, runTasks); }
  tasks.add(task);
  return () => {
    tasks.delete(task);
    if (tasks.size === 0) {
      for (const type of EVENTS) globalThis.removeEventListener(type, runTasks);
    }
  };
}

export function runExitTask(task: () => void): void {
  try {
    task();
  } catch (error) {
    const cause = error instanceof Error ? error.message : String(error);
    console.error("%s", `Tessera: the program is ending, and a write was not saved. ${cause}`);
    Deno.exitCode ||= 1;
  }
}
