// Waking for a timer takes about 0.2 ms of processor time. A process that waits for another to
// write would spend more on that than on all else, so where it can, it has the system wake it.

/** See `Host.onFolderChange`. */
export function onFolderChange(path: string, task: () => void): (() => void) | undefined {
  // macOS and Windows may not report a write until the file is closed.
  if (Deno.build.os !== "linux") return undefined;
  let events: Deno.FsWatcher & { unref?(): void };
  try {
    events = Deno.watchFs(path, { recursive: false });
  } catch {
    // The system limits how many there are.
    return undefined;
  }
  let isOpen = true;
  function stop(): void {
    if (isOpen) events.close();
    isOpen = false;
  }
  // Without `unref` it would keep the process alive.
  if (events.unref === undefined) return void stop();
  (async () => {
    const iterator = events[Symbol.asyncIterator]();
    while (isOpen) {
      const next = iterator.next();
      // It applies to the wait that has just begun.
      events.unref!();
      const { done, value } = await next;
      if (done) return;
      if (isOpen && value.kind !== "access") task();
    }
  })().catch(() => {});
  return stop;
}
