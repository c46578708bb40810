// Runs the test suite of the abstract-level package, as it is, in the folder that it is given.

import { join } from "node:path";
import suite from "npm:abstract-level@^3.1.1/test/index.js";
import test from "npm:tape@^5.11.0";
import { TesseraLevel } from "@tessera/store/level";

let count = 0;
suite({
  test,
  factory: (options) => new TesseraLevel(join(Deno.args[0], `${count++}`), options),
});
