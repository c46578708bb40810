import { type Kv, openKv } from "../../src/kv/mod.ts";
import { load, WORKLOADS } from "./workloads.ts";

/** Both sync each commit before it resolves. */
export const CONTENDERS = {
  deno: (path: string): Promise<Kv> => Reflect.get(Deno, "openKv")(path),
  tessera: openKv,
};

export interface Trial {
  readonly workload: keyof typeof WORKLOADS | "load";
  readonly contender: keyof typeof CONTENDERS;
  readonly path: string;
  readonly scale: number;
}

/** Returns the microseconds that an operation took. */
export async function runTrial({ workload, contender, path, scale }: Trial): Promise<number> {
  using kv = await CONTENDERS[contender](path);
  if (workload !== "load") return await WORKLOADS[workload].run(kv, scale);
  await load(kv, scale);
  return 0;
}
