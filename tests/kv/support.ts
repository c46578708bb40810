import { mock } from "node:test";
import { runDeno } from "../support/processes.ts";

export const KV_URL = new URL("../../src/kv/mod.ts", import.meta.url).href;
export const GLOBAL_URL = new URL("../../src/kv/global.ts", import.meta.url).href;
const QUIET = ["run", "--quiet", "--no-prompt", "--no-config"];

export const valuesOf = async (listing) =>
  (await Array.fromAsync(listing)).map(({ value }) => value);

export const isDrained = async (kv) =>
  Object.values(await kv.queueStats()).every((count) => count === 0);

/** Runs a program to its end, with just these flags. */
export function runProgram(source, flags, cwd) {
  return runDeno([...QUIET, ...flags, "-"], { input: source, cwd });
}

/** Starts a program that has `openKv` in scope. It is killed with its `await using` block. */
export function startProgram(source, flags = ["-RW"]) {
  const code = `import { openKv } from "${KV_URL}"; ${source}`;
  const child = new Deno.Command(Deno.execPath(), {
    args: [...QUIET, ...flags, `data:text/javascript;base64,${btoa(code)}`],
    stdout: "piped",
  }).spawn();
  const reader = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  let unread = "";
  let hasEnded = false;
  const status = child.status.finally(() => hasEnded = true);
  return {
    status,
    async nextLine() {
      while (!unread.includes("\n")) {
        const { value, done } = await reader.read();
        if (done) throw new Error(`The program ended after ${JSON.stringify(unread)}`);
        unread += value;
      }
      const [line] = unread.split("\n");
      unread = unread.slice(line.length + 1);
      return line;
    },
    async kill() {
      if (!hasEnded) child.kill("SIGKILL");
      await status;
    },
    async [Symbol.asyncDispose]() {
      await this.kill();
      await reader.cancel();
    },
  };
}

/** Keeps what failed handlers log out of the test's output, and counts it. */
export function caughtLog() {
  const { mock: spy } = mock.method(console, "error", () => {});
  return { count: () => spy.callCount(), [Symbol.dispose]: () => spy.restore() };
}
