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

import process from "node:process";
import { checkRuntime } from "../internal/machine.ts";

async function main(): Promise<number> {
  try {
    checkRuntime();
  } catch (error) {
    console.error(`error: ${(error as Error).message}`);
    return 1;
  }
  // Loaded only now, since it cannot even be loaded without `Deno`.
  const { run } = await import("./run.ts");
  return await run(Deno.args);
}

if (import.meta.main) process.exitCode = await main();
