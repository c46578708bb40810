import assert from "node:assert/strict";
import { codecs, Store } from "../../mod.ts";

const ROOT = new URL("../../", import.meta.url);

export const SHARED = { shared: true, values: codecs.json() };
export const FOLLOWING = { readOnly: true, follow: true, values: codecs.json() };

export function open(path, options = {}) {
  return Store.open(path, { ...SHARED, ...options });
}

/** Starts Deno. `lines` is what it has printed so far, and disposing of it kills it. */
export function startDeno(args, { stream = "stdout", env = {} } = {}) {
  const child = new Deno.Command(Deno.execPath(), {
    args,
    cwd: ROOT,
    env: { NO_COLOR: "1", ...env },
    stdin: "null",
    [stream]: "piped",
  }).spawn();
  const lines = [];
  const reading = (async () => {
    let rest = "";
    for await (const text of child[stream].pipeThrough(new TextDecoderStream())) {
      const parts = (rest + text).split("\n");
      rest = parts.pop();
      for (const line of parts) lines.push(line);
    }
  })();
  let hasEnded = false;
  const ended = Promise.all([child.status, reading]).then(([status]) => (hasEnded = true, status));
  const signal = (name) => hasEnded || child.kill(name);
  const kill = () => (signal("SIGKILL"), ended);
  return { lines, ended, signal, kill, [Symbol.asyncDispose]: kill };
}

/** Starts a role of programs.ts, by default with no permission beyond the folder. */
export function start(role, folder, { args = [], flags = [`-RW=${folder}`] } = {}) {
  const program = "tests/sharing/programs.ts";
  return startDeno(["run", "--quiet", "--no-prompt", ...flags, program, role, folder, ...args]);
}

export async function assertSucceeds(...children) {
  for (const { ended } of children) assert.equal((await ended).code, 0);
}
