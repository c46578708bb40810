// A user's program. It is copied into an empty folder, type-checked and run against the package.

import assert from "node:assert/strict";
import { createStorage } from "unstorage";
import { codecs, LockedError, Store } from "@tessera/store";
import { Binary } from "@tessera/store/buffer";
import { TesseraError } from "@tessera/store/journal";
import { KeyvTessera } from "@tessera/store/keyv";
import { TesseraLevel } from "@tessera/store/level";
import { BinaryRadixTree } from "@tessera/store/radix-map";
import { PatriciaTrie } from "@tessera/store/trie";
import tesseraDriver from "@tessera/store/unstorage";

const values = codecs.json<{ river: string }>();
{
  await using db = await Store.open("data", { values });
  await db.batch().set("AT/Wien", { river: "Donau" }).set("AT/Graz", { river: "Mur" }).commit();
  await assert.rejects(Store.open("data"), LockedError);
}
{
  await using db = await Store.open("data", { values });
  // @ts-expect-error The package has its types, and they are not `any`.
  assert.throws(() => db.get(1), TypeError);
  assert.deepEqual([...db.keys({ prefix: "AT/" })], ["AT/Graz", "AT/Wien"]);
  const driver = tesseraDriver({ base: db.view({ prefix: "AT/" }) });
  // @ts-expect-error So has the driver, whose type is unstorage's.
  assert.equal(driver.lake, undefined);
  assert.deepEqual(await createStorage({ driver }).getItem("Graz"), { river: "Mur" });
  assert.equal(await new KeyvTessera(db).has("AT/Graz"), false);
}
{
  await using db = new TesseraLevel<string, { river: string }>("data", { valueEncoding: "json" });
  const city = await db.get("AT/Wien");
  // @ts-expect-error So has the class that extends another package's.
  assert.equal(city?.lake, undefined);
  assert.equal(await db.approximateSize("AT/W", "AT/X"), 24);
  console.log(city?.river);
}

assert.ok(LockedError.prototype instanceof TesseraError);
assert.equal(Binary.from(Uint8Array.of(1, 2)).length, 2);
assert.equal(new PatriciaTrie([["a", 1]]).get("a"), 1);
assert.equal(new BinaryRadixTree().size, 0);
