import { parseArgs } from "node:util";
import { Tally } from "./machine.ts";
import { MODES } from "./modes.ts";

const USAGE = `Runs the store on a simulated disk, with crashes and I/O errors.

  deno task simulate [--seeds COUNT] [--first SEED]   COUNT seeds (100) from SEED (1) on
  deno task simulate --crashes COUNT [--first SEED]   until there have been COUNT crashes
  deno task simulate --seed SEED [--trace]            one seed; --trace prints every call

Each runs all modes, or with --mode one of them:

  single    one process at a time, through long lives
  brief     the same through short lives, which crash in or soon after recovery
  shared    several writers and followers at once
  scratch   scratch journals and elastic stores, which have nothing to recover`;

const CRASHES = ["kills", "power cuts", "power cuts on a copy"];
/** With --crashes, a mode runs every so many seeds. The cheaper its crashes, the more often. */
const SEED_STEPS = { single: 8, brief: 1, shared: 4, scratch: 16 };

function readArguments() {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }];
  const options = { seeds: text, crashes: text, first: text, seed: text, mode: text };
  const { values } = parseArgs({
    args: Deno.args,
    options: { ...options, trace: flag, help: flag },
  });
  const whole = (name, fallback) => {
    if (values[name] === undefined) return fallback;
    if (/^\d{1,9}$/.test(values[name])) return Number(values[name]);
    throw new RangeError(`--${name} takes a whole number, not ${JSON.stringify(values[name])}`);
  };
  const { seed, seeds, crashes, first, mode } = values;
  if (seed !== undefined && (seeds ?? crashes ?? first) !== undefined) {
    throw new TypeError("--seed cannot go with --seeds, --crashes or --first");
  }
  if (crashes !== undefined && (seeds !== undefined || mode === "scratch")) {
    throw new TypeError("--crashes cannot go with --seeds or --mode scratch");
  }
  if (mode !== undefined && !Object.hasOwn(MODES, mode)) {
    throw new RangeError(`There is no mode ${JSON.stringify(mode)}`);
  }
  return {
    ...values,
    modes: mode === undefined ? Object.keys(MODES) : [mode],
    first: whole("seed", whole("first", 1)),
    seedCount: seed !== undefined ? 1 : whole("seeds", crashes === undefined ? 100 : Infinity),
    crashCount: whole("crashes", Infinity),
  };
}

function crashesIn(tally) {
  return CRASHES.reduce((sum, name) => sum + (tally.get(name) ?? 0), 0);
}

async function run({ modes, first, seedCount, crashCount, trace }) {
  // Most errors here are expected, and their stacks cost much. A replay of one seed has them.
  if (seedCount > 1) Error.stackTraceLimit = 0;
  const total = new Tally();
  let seed = first;
  for (; seed < first + seedCount && crashesIn(total) < crashCount; seed++) {
    for (const mode of modes) {
      if (crashCount < Infinity && modes.length > 1 && seed % SEED_STEPS[mode] !== 0) continue;
      const tally = await MODES[mode](seed, trace ? console.log : undefined);
      for (const [name, value] of tally) total.add(name, value);
      total.add(`crashes in mode ${mode}`, crashesIn(tally));
    }
  }
  for (const name of [...total.keys()].sort()) {
    console.log(`${String(total.get(name)).padStart(10)}  ${name}`);
  }
  console.log(`${seed - first} seeds from ${first} passed, with ${crashesIn(total)} crashes`);
}

let settings;
try {
  settings = readArguments();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  Deno.exit(2);
}
if (settings.help) console.log(USAGE);
else await run(settings);
