import { TesseraError } from "../errors.ts";

/** Before this, Deno lacks a way to try a lock, and 2.4's `crc32` goes wrong once it is hot. */
const OLDEST_DENO = [2, 7];

export const IS_DENO: boolean = typeof Deno !== "undefined";

function unfitRuntime(): string | undefined {
  if (!IS_DENO) return "Bun" in globalThis ? "Bun" : "Node.js or another runtime";
  const [major, minor] = Deno.version.deno.split(".").map(Number);
  const isFit = major > OLDEST_DENO[0] || (major === OLDEST_DENO[0] && minor >= OLDEST_DENO[1]);
  return isFit ? undefined : `Deno ${Deno.version.deno}`;
}

const UNFIT_RUNTIME = unfitRuntime();

/** Throws unless this runtime can read and write Tessera's files. */
export function checkRuntime(): void {
  if (UNFIT_RUNTIME === undefined) return;
  throw new TesseraError(
    `Cannot use files: Tessera needs Deno ${OLDEST_DENO.join(".")} or later for them, and this ` +
      `is ${UNFIT_RUNTIME}. Store.elastic without a directory needs no files`,
  );
}
