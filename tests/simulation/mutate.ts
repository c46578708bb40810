// Shows that the simulation can fail: plants each mutation in a temporary copy of the source, and
// runs seeds until one catches it. An argument picks the mutations of that mode, or with it in the name.
//
//   deno run -A tests/simulation/mutate.ts [TEXT...]

import { cpSync } from "node:fs";
import { tempFolder } from "../support/folders.ts";
import { runDeno } from "../support/processes.ts";
import { ALL_MUTATIONS } from "./modes.ts";
import { mutate } from "./mutations.ts";

const SIMULATE = ["run", "--no-config", "tests/simulation/main.ts"];
const MAX_SEEDS = "2000";

// Each of these gives why the source in `cwd` fails, and how to run just that again.

async function failingSeed(cwd, mode) {
  const command = [...SIMULATE, "--mode", mode];
  const { code, stderr } = await runDeno([...command, "--seeds", MAX_SEEDS], { cwd });
  if (code === 0) return undefined;
  const [, seed, cause] = /Seed (\d+) failed[^]*?Caused by: (.{0,90})/.exec(stderr) ?? [];
  if (seed === undefined) throw new Error(`The simulation did not run:\n${stderr}`);
  return { why: `${mode} seed ${seed}: ${cause}`, args: [...command, "--seed", seed] };
}

async function failingTest(cwd, file) {
  const args = ["test", "-A", "--no-config", "--no-check", `tests/faults/${file}`];
  const [, name] = /^(.*) \.\.\. FAILED/m.exec((await runDeno(args, { cwd })).stdout) ?? [];
  return name && { why: `test "${name}"`, args };
}

const picked = ALL_MUTATIONS.filter(({ name, mode }) =>
  Deno.args.length === 0 || Deno.args.some((text) => text === mode || name.includes(text))
);
if (picked.length === 0) throw new Error(`No mutation matches ${JSON.stringify(Deno.args)}`);

using copy = tempFolder();
for (
  const part of [
    "mod.ts",
    "src",
    "tests/faults",
    "tests/sharing",
    "tests/simulation",
    "tests/support",
  ]
) {
  cpSync(new URL(`../../${part}`, import.meta.url), copy.join(part), { recursive: true });
}
const cwd = copy.path;

for (const mutation of picked) {
  const path = copy.join("src", mutation.file);
  const source = Deno.readTextFileSync(path);
  Deno.writeTextFileSync(path, mutate(source, mutation));
  const failure =
    await (mutation.test ? failingTest(cwd, mutation.test) : failingSeed(cwd, mutation.mode));
  Deno.writeTextFileSync(path, source);
  if (failure === undefined) {
    console.log(`MISSED  ${mutation.name}`);
    Deno.exitCode = 1;
  } else if ((await runDeno(failure.args, { cwd })).code !== 0) {
    throw new Error(`This fails without a mutation too: ${failure.why}`);
  } else {
    console.log(`caught  ${mutation.name} (${failure.why})`);
  }
}
