import { setImmediate } from "node:timers";

const EPOCH_MS = 1_800_000_000_000;
const MAX_WAIT_TASKS = 200_000;

/** Lets every pending promise callback run. */
const drain = () => new Promise((resolve) => setImmediate(resolve));

/** Simulated time, and the event loop of every simulated process. */
export class Clock {
  elapsedMs = 0;
  /** Earliest first, and in order of arrival among equals. */
  #tasks = [];

  get now() {
    return EPOCH_MS + Math.floor(this.elapsedMs);
  }

  /** An idle task, such as a timer, does not keep its process alive. Returns a way to cancel. */
  schedule(owner, delayMs, run, isIdle = false) {
    const task = { owner, run, isIdle, dueMs: this.elapsedMs + delayMs };
    this.#tasks.splice(this.#tasks.findLastIndex(({ dueMs }) => dueMs <= task.dueMs) + 1, 0, task);
    return () => void (this.#tasks = this.#tasks.filter((other) => other !== task));
  }

  dropTasksOf(owner) {
    this.#tasks = this.#tasks.filter((task) => task.owner !== owner);
  }

  get isBusy() {
    return this.#tasks.some((task) => !task.isIdle);
  }

  /**
   * Runs the next task, but none of the promise callbacks that it sets off. It passes over those of
   * a process that is suspended, or in the middle of a call.
   */
  runNext() {
    const index = this.#tasks.findIndex(({ owner }) => owner.canRun);
    if (index < 0 || (!this.isBusy && this.#tasks[index].dueMs > this.elapsedMs)) return false;
    const [task] = this.#tasks.splice(index, 1);
    this.elapsedMs = Math.max(this.elapsedMs, task.dueMs) + 0.01;
    task.run();
    task.owner.endRun();
    return true;
  }

  async turns(count) {
    do await drain(); while (count-- > 0 && this.runNext());
  }

  /** Runs tasks until `isDone`. Throws where a real process would hang, or exit too early. */
  async until(isDone) {
    for (let count = 0; await drain(), !isDone(); count++) {
      if (!this.isBusy) throw new Error("A promise is pending, and nothing is left to settle it");
      if (count > MAX_WAIT_TASKS) throw new Error("Background work never ends");
      this.runNext();
    }
  }
}
