import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { seeded } from "../support/seeded.ts";

const COPIER = fileURLToPath(new URL("./nonblocking_copier.ts", import.meta.url));

async function readSlowly(stream, maxLength) {
  let text = "";
  for await (const chunk of stream) {
    text += new TextDecoder().decode(chunk);
    if (text.length > maxLength) break;
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  return text;
}

Deno.test("Every byte passes once through standard streams that are non-blocking", {
  ignore: Deno.build.os !== "linux",
}, async () => {
  const random = seeded(3);
  const lengths = [0, 1, 30, 30, 30, 500, 1023, 1024, 4095, 4096, 9000];
  const text = Array.from(
    { length: 400 },
    (_, line) => `${line}.`.repeat(5000).slice(0, lengths[random.below(lengths.length)]),
  ).join("\n");
  const { stdin, stdout, stderr, status } = new Deno.Command(Deno.execPath(), {
    args: ["run", "--quiet", "-A", COPIER],
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const [out, error] = await Promise.all([
    readSlowly(stdout, text.length),
    readSlowly(stderr, text.length),
    new Blob([text]).stream().pipeTo(stdin),
  ]);
  assert.ok(out === text, `standard output has ${out.length} bytes of ${text.length}`);
  assert.ok(error === text, `standard error has ${error.length} bytes of ${text.length}`);
  assert.ok((await status).success);
});
