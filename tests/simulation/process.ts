import { dirname, systemError } from "./disk.ts";

export { Machine } from "./machine.ts";

/** What `onCall` is told of a sync that runs after its handle was closed. */
export const AFTER_CLOSE = "in the background, though its handle is closed";
/** More calls than this in one process are taken for an endless loop. */
const MAX_CALLS = 2_000_000;
const DEATH = systemError("EIO");
const NO_FOLDER_SYNC = {
  sync: () => Promise.resolve(),
  syncNow() {},
  tryLock: () => true,
  unlock() {},
  close() {},
};

/** One process on a simulated machine: the `Host` of a store. */
export class Process {
  /** What its calls start with in a trace. */
  name = "";
  isDead = false;
  handles = new Set();
  maxHandles = Infinity;
  /** Whether any change to the disk is a violation. */
  isReadOnly = false;
  /** Called before each call takes effect. It may kill the process, or return an error code. */
  onCall = (_kind, _path) => undefined;
  /** Called with the bytes of each read, which it may change. */
  onRead = undefined;
  /** The codes of the failures that the process was given, other than a missing file. */
  failures = new Set();
  /** Called when a lock is "taken" or "refused", and just before it is "given up". */
  onLock = (_event, _path) => {};
  /** Called while the thread sleeps. */
  onSleep = () => {};
  callCount = 0;
  /** How many renames and removals other threads have been given, and have not done. */
  pendingNamings = 0;
  /** None of its code runs while it is suspended, or while others run in the middle of its own. */
  isSuspended = false;
  isInterrupted = false;

  #machine;
  #soonTasks = [];

  constructor(machine) {
    this.#machine = machine;
  }

  /** From here on no call has an effect and no task runs, so the store's code is as good as gone. */
  kill() {
    this.isDead = true;
    this.#machine.clock.dropTasksOf(this);
    this.handles.clear();
  }

  get canRun() {
    return !this.isDead && !this.isSuspended && !this.isInterrupted;
  }

  /** Ends a synchronous run of code. A microtask does that too, but cannot run inside another's call. */
  endRun() {
    while (this.canRun && this.#soonTasks.length > 0) this.#soonTasks.shift()();
  }

  /** Does what a program does on its way out. Throws what that would print. */
  exit() {
    for (const task of this.exitTasks) task(true);
  }

  soon = (task) => {
    if (this.#soonTasks.push(task) === 1) Promise.resolve().then(() => this.endRun());
  };
  sleep = (delayMs) => {
    this.#machine.clock.elapsedMs += delayMs;
    this.onSleep();
  };
  onFolderChange = (_path, task) => {
    const { hasNotices, listeners } = this.#machine;
    if (!hasNotices) return undefined;
    let cancel;
    const listener = () => {
      cancel ??= this.#schedule(0.2, () => (cancel = undefined, task()), true);
    };
    listeners.add(listener);
    return () => (listeners.delete(listener), cancel?.());
  };
  now = () => this.#machine.clock.now;
  monotonic = () => this.#machine.clock.elapsedMs += this.#machine.random.below(200) / 1000;
  random = () => this.#machine.random.next();
  defer = (task) => void this.#schedule(0, task);
  after = (delayMs, task, keepsAlive) => this.#schedule(delayMs, task, !keepsAlive);

  // The garbage collector does not follow the seed, so it never runs here.
  onCollected = () => () => {};
  exitTasks = new Set();
  onExit = (task) => (this.exitTasks.add(task), () => void this.exitTasks.delete(task));
  runExitTask = (task) => task();

  fs = {
    open: (path, mode) => this.#open(path, mode),
    openFolder: (path) => {
      if (!this.#machine.disk.hasFolderSync) return NO_FOLDER_SYNC;
      this.#callOpen(path);
      return this.#handle(this.#machine.disk.folder(path), path);
    },
    makeFolder: (path) => {
      this.#change("open", path);
      this.#machine.disk.makeFolder(path);
    },
    stat: (path) => {
      this.#call("read", path, "stat");
      const { disk } = this.#machine;
      const node = disk.folders.get(path) ?? disk.find(path);
      return node && { id: node.id, modifiedMs: node.modifiedMs, sizeBytes: node.seen.length };
    },
    list: (path) => {
      this.#callOpen(path);
      return [...this.#machine.disk.folder(path).seen.keys()];
    },
    renameNow: (from, to) => {
      this.#change("rename", from);
      this.#machine.disk.move(from, to);
    },
    removeNow: (path) => {
      this.#change("remove", path);
      this.#machine.disk.move(path);
    },
    rename: (from, to) => this.#nameInBackground(() => this.fs.renameNow(from, to)),
    remove: (path) => this.#nameInBackground(() => this.fs.removeNow(path)),
  };

  #nameInBackground(action) {
    this.pendingNamings++;
    return this.#inBackground(() => (this.pendingNamings--, action()));
  }

  get #isSyncing() {
    for (const handle of this.handles) if (handle.syncCount > 0) return true;
    return false;
  }

  #schedule(delayMs, task, isIdle = false) {
    return this.isDead ? () => {} : this.#machine.clock.schedule(this, delayMs, task, isIdle);
  }

  /** Another thread does `action` at some time, and the event loop hears of it at a later one. */
  #inBackground(action) {
    const { random, syncMs } = this.#machine;
    const delayMs = () => syncMs * random.pick([0, 0.5, 0.5, 1, 1, 4]);
    return new Promise((resolve, reject) => {
      this.#schedule(delayMs(), () => {
        try {
          action();
          this.#schedule(delayMs(), resolve);
        } catch (error) {
          this.#schedule(delayMs(), () => reject(error));
        }
      });
    });
  }

  #fail(code) {
    this.failures.add(code);
    this.#machine.trace?.(`    fails with ${code}`);
    throw systemError(code);
  }

  #call(kind, path, detail = "") {
    if (this.isDead) throw DEATH;
    this.#machine.trace?.(`  ${this.name}${kind} ${path} ${detail}`);
    if (++this.callCount > MAX_CALLS) {
      this.#machine.violations.push("The process never stops making calls");
      this.kill();
    }
    const code = this.onCall(kind, path, detail);
    if (this.isDead) throw DEATH;
    if (code !== undefined) this.#fail(code);
  }

  #change(kind, path, detail = "") {
    if (this.isReadOnly) this.#machine.violations.push(`A reader called ${kind} on ${path}`);
    this.#call(kind, path, detail);
    if (kind !== "sync") this.#machine.listeners.forEach((listener) => listener());
  }

  #callOpen(path, mode = "read") {
    if (mode === "read") this.#call("open", path, mode);
    else this.#change("open", path, mode);
    if (this.handles.size >= this.maxHandles) this.#fail("EMFILE");
  }

  #open(path, mode) {
    const { disk } = this.#machine;
    this.#callOpen(path, mode);
    let file = disk.find(path);
    if (file === undefined) {
      if (mode === "read" || mode === "write") throw systemError("ENOENT");
      if (disk.freeBytes <= 0) this.#fail("ENOSPC");
      file = disk.create(path);
    } else if (mode === "create" || mode === "private") throw systemError("EEXIST");
    else if (mode === "replace") file.change({ length: 0 });
    return this.#fileHandle(file, path);
  }

  #checkOpen(handle) {
    if (this.isDead || this.handles.has(handle)) return;
    this.#machine.violations.push(`A closed handle of ${handle.path} was used`);
  }

  /** Deno refuses such a call if the process has no handle to spare. */
  #checkIdle(handle) {
    this.#checkOpen(handle);
    if (this.isDead || handle.syncCount === 0) return;
    this.#machine.violations.push(`A blocking call met a background sync of ${handle.path}`);
  }

  #handle(node, path) {
    const machine = this.#machine;
    let heardCount = node.failureCount;
    const sync = (changeCount, detail) => {
      try {
        this.#change("sync", path, detail);
      } catch (error) {
        if (this.isDead) throw error;
        node.failSync(machine.random);
        heardCount = node.failureCount;
        throw error;
      }
      const hasNews = heardCount !== node.failureCount;
      heardCount = node.failureCount;
      if (hasNews) this.#fail("EIO");
      node.sync(changeCount);
      if (!machine.disk.hasFolderSync) machine.disk.folder(dirname(path)).sync(Infinity);
    };
    const handle = {
      path,
      syncCount: 0,
      syncNow: () => {
        this.#checkIdle(handle);
        machine.tally.add(this.#isSyncing ? "overtaking syncs" : "blocking syncs");
        machine.clock.elapsedMs += machine.syncMs;
        sync(Infinity, "blocking");
      },
      sync: () => {
        this.#checkOpen(handle);
        machine.tally.add("background syncs");
        const { changeCount } = node;
        handle.syncCount++;
        return this.#inBackground(() => {
          sync(changeCount, this.handles.has(handle) ? "in the background" : AFTER_CLOSE);
        }).finally(() => handle.syncCount--);
      },
      tryLock: (isShared = false) => {
        this.#call("open", path, "lock");
        node.locks = node.locks.filter((lock) => lock.isHeld());
        const isFree = node.locks.every((lock) => isShared && lock.isShared);
        if (isFree) node.locks.push({ handle, isShared, isHeld: () => this.handles.has(handle) });
        this.onLock(isFree ? "taken" : "refused", path);
        return isFree;
      },
      unlock: () => {
        if (this.isDead || !node.locks.some((lock) => lock.handle === handle)) return;
        this.onLock("given up", path);
        node.locks = node.locks.filter((lock) => lock.handle !== handle);
      },
      close: () => {
        this.#checkOpen(handle);
        handle.unlock();
        this.handles.delete(handle);
      },
    };
    this.handles.add(handle);
    return handle;
  }

  #fileHandle(file, path) {
    const { disk, random, shortPercent, trace } = this.#machine;
    const handle = this.#handle(file, path);
    const shorten = (count) =>
      count > 1 && random.below(100) < shortPercent ? 1 + random.below(count) : count;
    return Object.assign(handle, {
      readAt: (target, offset) => {
        this.#checkIdle(handle);
        this.#call("read", path, trace && `${target.length} at ${offset}`);
        const count = file.seen.copyTo(target, offset, shorten(target.length));
        this.onRead?.(target.subarray(0, count));
        return count;
      },
      writeAt: (source, offset) => {
        this.#checkIdle(handle);
        this.#change("write", path, trace && `${source.length} at ${offset}`);
        const roomBytes = file.seen.length + Math.max(disk.freeBytes, 0) - offset;
        if (roomBytes <= 0) this.#fail("ENOSPC");
        const bytes = source.slice(0, Math.min(shorten(source.length), roomBytes));
        file.change({ bytes, offset });
        return bytes.length;
      },
      size: () => {
        this.#checkIdle(handle);
        this.#call("read", path, "size");
        return file.seen.length;
      },
      truncate: (length) => {
        this.#checkIdle(handle);
        this.#change("write", path, `truncate to ${length}`);
        file.change({ length });
      },
    });
  }
}
