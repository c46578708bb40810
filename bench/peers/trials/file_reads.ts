// Gets that go to the files, beside the least that such a get could cost: a seek to a random place
// in the same files, and a read of a record's length into a reused buffer.

import { join } from "node:path";
import { check } from "../../support/measure.ts";
import { seeded } from "../../support/random.ts";
import { randomEntries, VALUE_BYTES } from "../datasets.ts";
import { open, takesBuffers } from "../drivers/tessera.ts";
import { randomGets, repeat, STEP_GETS } from "../phases.ts";
import { inNewProcess, withOpen } from "../stores.ts";
import { type Figures, type Job, scaled } from "../suite.ts";

export function fileTrial(job: Job): Promise<Figures> {
  return inNewProcess(import.meta.url, readFromFiles, job);
}

export async function readFromFiles(job: Job): Promise<Figures> {
  const { folder, mode } = job;
  const data = randomEntries(scaled(300_000, job), VALUE_BYTES, { mode, takesBuffers });
  const get = await withOpen(open({ folder, mode, cacheBytes: 0 }), async (db) => {
    const { keys, values } = data.toLoad();
    await db.write(keys, values);
    return await randomGets(db.get, data);
  });
  return { get, bare: await bareReads(folder, data.bytes / data.count) };
}

async function bareReads(folder: string, entryBytes: number): Promise<number> {
  using stack = new DisposableStack();
  const files = [...Deno.readDirSync(folder)]
    .filter(({ name }) => name.endsWith(".journal"))
    .map(({ name }) => stack.use(Deno.openSync(join(folder, name))))
    .map((file) => ({ file, span: Math.max(file.statSync().size - entryBytes, 0) }));
  const totalSpan = files.reduce((sum, { span }) => sum + span, 0);
  const target = new Uint8Array(entryBytes);
  const random = seeded(2);

  function randomPlace(): { file: Deno.FsFile; offset: number } {
    let [at, offset] = [0, random(totalSpan)];
    while (offset >= files[at].span) offset -= files[at++].span;
    return { file: files[at].file, offset };
  }

  return await repeat(STEP_GETS, () => {
    const places = Array.from({ length: STEP_GETS }, randomPlace);
    return () => {
      for (const { file, offset } of places) {
        file.seekSync(offset, Deno.SeekMode.Start);
        check(file.readSync(target) === entryBytes, "a whole read");
      }
    };
  });
}
