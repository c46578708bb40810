// Makes its standard streams non-blocking, and copies its input to both outputs. Linux only.

import { Buffer } from "node:buffer";
import { Source } from "../../src/cli/source.ts";
import { writeError, writeOutput } from "../../src/cli/stdio.ts";

const [F_GETFL, F_SETFL, O_NONBLOCK] = [3, 4, 0o4000];
const { fcntl } = Deno.dlopen("libc.so.6", {
  fcntl: { parameters: ["i32", "i32", "i32"], result: "i32" },
}).symbols;
for (const stream of [0, 1, 2]) fcntl(stream, F_SETFL, fcntl(stream, F_GETFL, 0) | O_NONBLOCK);

const bytes = Buffer.concat(await Array.fromAsync(new Source("-").chunks()));
// Small writes are cut up by the line, until a large one has asked what the output is.
const half = bytes.length >> 1;
for (let at = 0; at < half; at += 10_000) {
  writeOutput(bytes.subarray(at, Math.min(at + 10_000, half)));
}
writeOutput(bytes.subarray(half));
writeError(bytes);
