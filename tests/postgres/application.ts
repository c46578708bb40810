import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const PROGRAM = fileURLToPath(new URL("application_main.ts", import.meta.url));

/** A process of its own with a replica, which application_main.ts runs. */
export class Application {
  /** The transfers that it has had acknowledged. */
  acknowledged = [];
  #child;
  #exit;
  #calls = [];

  constructor(database, options = {}) {
    const args = [
      "run",
      "-A",
      "--no-lock",
      "--quiet",
      PROGRAM,
      JSON.stringify([database, options]),
    ];
    this.#child = spawn(Deno.execPath(), args, { stdio: ["pipe", "pipe", "inherit"] });
    this.#exit = once(this.#child, "close").then(() => {
      for (const { reject } of this.#calls) reject(new Error("The application has ended"));
    });
    createInterface(this.#child.stdout).on("line", (line) => {
      const { acknowledged, result, error } = JSON.parse(line);
      if (acknowledged !== undefined) this.acknowledged.push(acknowledged);
      else if (error !== undefined) this.#calls.shift().reject(new Error(error));
      else this.#calls.shift().resolve(result);
    });
  }

  call(...command) {
    this.#child.stdin.write(JSON.stringify(command) + "\n");
    return new Promise((resolve, reject) => this.#calls.push({ resolve, reject }));
  }

  signal(name) {
    // Not the child's own `kill`, which on Deno sends only its first signal.
    if (this.#child.exitCode === null && this.#child.signalCode === null) {
      Deno.kill(this.#child.pid, name);
    }
  }

  async kill() {
    this.signal("SIGKILL");
    await this.#exit;
  }

  [Symbol.asyncDispose]() {
    return this.kill();
  }
}
