/**
 * The `tessera` command line: it reads, writes, loads and checks a store. It needs
 * read permission on the folders that it is given, and write permission on those it changes.
 *
 * @example
 * ```sh
 * deno run -RW src/cli/main.ts import ./data users.csv --key id
 * deno run -R src/cli/main.ts inspect ./data
 * deno run src/cli/main.ts --help
 * ```
 *
 * @module
 */

import { run } from "./run.ts";

if (import.meta.main) Deno.exitCode = await run(Deno.args);
