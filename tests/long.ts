// `deno task test:long`: the tests that would take `deno task test` past two minutes.

import "./adapters/level_conformance.ts";
import "./benchmarks.ts";
import "./cli/long.ts";
import "./examples/demo.ts";
import "./sharing/release.ts";
import "./sharing/signals.ts";
import "./simulation/sweep.ts";
