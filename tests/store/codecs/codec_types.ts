// Never run: `deno task check` has the compiler check it.

import {
  type Codec,
  codecs,
  type KeyRange,
  Store,
  type StoreView,
  type Tuple,
} from "../../../mod.ts";
import { Binary } from "../../../src/buffer/mod.ts";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends (<T>() => T extends B ? 1 : 2) ? true
  : false;
declare function same<A, B>(proof: Same<A, B>): void;

// A typed tuple: keys are whole, and ranges take leading parts.
const orders = await Store.elastic({
  keys: codecs.tupleOf<[string, number]>(),
  values: codecs.text,
});
orders.set(["tea", 1], "paid");
for (const [name, id] of orders.keys({ prefix: ["tea"], gte: ["tea", 1], lt: [] })) {
  same<[typeof name, typeof id], [string, number]>(true);
}
const range: KeyRange<[string, number]> = { prefix: ["tea"] };
orders.count(range);
orders.clear({ gt: ["tea"] as const });
orders.watch({ lte: ["tea"] });
orders.snapshot().entries({ prefix: ["tea"] });
orders.view({ prefix: ["tea"], keys: codecs.tupleOf<[number]>() }).get([1]);
// @ts-expect-error: a key needs every part
orders.get(["tea"]);
// @ts-expect-error: the parts are the wrong way round
orders.set([1, "tea"], "paid");
// @ts-expect-error: the first part is a string
orders.keys({ prefix: [1] });
// @ts-expect-error: one part too many
orders.keys({ gte: ["tea", 1, 2] });
// @ts-expect-error: a part cannot be left out
orders.keys({ prefix: [undefined, 1] });
// @ts-expect-error: the first part is a string
orders.view({ prefix: [1] });
// @ts-expect-error: a Date is no part
codecs.tupleOf<[Date]>();

const paths = orders.view({
  prefix: "p",
  keys: codecs.tupleOf<readonly [root: string, depth: number, ...names: string[]]>(),
});
paths.keys({ prefix: ["a"], lt: ["a", 1, "b", "c"] });
// @ts-expect-error: the rest are strings
paths.keys({ prefix: ["a", 1, 2] });

// A Binary does for bytes, and reads still give a Uint8Array.
const binary = Binary.from([1]);
const raw = await Store.elastic({ keys: codecs.bytes, values: codecs.bytes });
same<typeof raw, Store<Uint8Array, Uint8Array>>(true);
codecs.bytes.encode(binary);
orders.view({ prefix: binary });
raw.set(binary, binary);
raw.batch().check(binary, binary).set(binary, binary).delete(binary);
raw.count({ prefix: binary, lt: binary });
raw.has(binary);
await crypto.subtle.digest("SHA-256", raw.get(binary)!);
(await Store.elastic()).set("k", binary);
// @ts-expect-error: a Binary is not text
orders.set(["tea", 1], binary);

// Code written against the first release's types.
export const bytesCodec: Codec<Uint8Array> = codecs.bytes;
export const anyViews: StoreView<unknown, unknown>[] = [raw, orders];
export const lowest = (range: KeyRange<Uint8Array>): Uint8Array | undefined => range.gte;
export const prefix = (range: KeyRange<Tuple>): Tuple | undefined => range.prefix;
export function copy<K, V>(from: StoreView<K, V>, to: StoreView<K, V>, range: KeyRange<K>, gt: K) {
  for (const [key, value] of from.entries(range)) to.set(key, value);
  return from.count({ ...range, gt });
}
