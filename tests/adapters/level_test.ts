import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Quadstore } from "npm:quadstore@^15.4.1";
import { DataFactory } from "npm:rdf-data-factory@^2.0.2";
import { codecs, Store } from "@tessera/store";
import { TesseraLevel } from "@tessera/store/level";
import { bytesIn, namesIn, tempFolder } from "../support/folders.ts";

Deno.test("TesseraLevel declares the features that the suite tests only if declared", async () => {
  using folder = tempFolder();
  await using db = new TesseraLevel(folder.path);
  const features = ["implicitSnapshots", "explicitSnapshots", "seek", "getSync", "has"];
  for (const name of [...features, "permanence", "createIfMissing", "errorIfExists"]) {
    assert.equal(db.supports[name], true, name);
  }
  assert.equal(db.location, folder.path);
});

Deno.test("TesseraLevel and Store read each other's data, a leading U+FEFF included", async () => {
  using folder = tempFolder();
  await using db = new TesseraLevel(folder.path);
  await db.put("\uFEFFkey", "\uFEFFvalue");
  await db.close();
  {
    await using store = await Store.open(folder.path, { values: codecs.text });
    assert.deepEqual([...store], [["\uFEFFkey", "\uFEFFvalue"]]);
    await store.set("a", "b");
  }
  await db.open();
  assert.deepEqual(await db.iterator().all(), [["a", "b"], ["\uFEFFkey", "\uFEFFvalue"]]);
});

Deno.test("a second TesseraLevel on a folder fails with LEVEL_LOCKED", async () => {
  using folder = tempFolder();
  await using first = new TesseraLevel(folder.path);
  await first.put("a", "1");
  await assert.rejects(
    new TesseraLevel(folder.path).open(),
    (error) => error.code === "LEVEL_DATABASE_NOT_OPEN" && error.cause.code === "LEVEL_LOCKED",
  );
  await using reader = new TesseraLevel(folder.path, { readOnly: true });
  assert.equal(await reader.get("a"), "1");
  await assert.rejects(reader.put("a", "2"), /read-only/);
});

Deno.test("TesseraLevel reports a damaged store as LEVEL_CORRUPTION", async () => {
  using folder = tempFolder();
  await using db = new TesseraLevel(folder.path);
  await db.put("a", "some value");
  await db.close();
  for (const name of namesIn(folder.path)) {
    const bytes = Deno.readFileSync(folder.join(name));
    if (Buffer.from(bytes).includes("some value")) Deno.removeSync(folder.join(name));
  }
  await assert.rejects(db.open(), (error) => error.cause.code === "LEVEL_CORRUPTION");
});

Deno.test("errorIfExists accepts a missing or an empty folder", async () => {
  using folder = tempFolder();
  for (const location of [folder.path, folder.join("new")]) {
    await using db = new TesseraLevel(location, { errorIfExists: true });
    await db.put("a", "1");
    assert.equal(db.getSync("a"), "1");
  }
});

Deno.test("TesseraLevel names a bad location or store option", async () => {
  using folder = tempFolder();
  assert.throws(() => new TesseraLevel(""), /location/);
  const db = new TesseraLevel(folder.path, { ramSize: "lots" });
  await assert.rejects(db.open(), (error) => /"ramSize"/.test(error.cause.message));
});

Deno.test("a sync write to a relaxed TesseraLevel resolves, and a refused one rejects", async () => {
  using folder = tempFolder();
  await using db = new TesseraLevel(folder.path, { durability: "relaxed", maxSize: "64KiB" });
  await db.put("a", "1", { sync: true });
  const tooMuch = Array.from(
    { length: 99 },
    (_, key) => ({ type: "put", key, value: "x".repeat(999) }),
  );
  await assert.rejects(db.batch(tooMuch, { sync: true }), { name: "JournalFullError" });
  assert.deepEqual(await db.keys().all(), ["a"]);
});

Deno.test("TesseraLevel refuses the snapshot of another database", async () => {
  using folder = tempFolder();
  await using one = new TesseraLevel(folder.join("one"));
  await using other = new TesseraLevel(folder.join("other"));
  await Promise.all([one.put("a", "one"), other.put("a", "other")]);
  const snapshot = other.snapshot();
  await assert.rejects(one.get("a", { snapshot }), /"snapshot"/);
  await assert.rejects(one.clear({ snapshot }), /"snapshot"/);
  assert.throws(() => one.iterator({ snapshot }), /"snapshot"/);
  assert.equal(await one.get("a"), "one");
});

Deno.test("an iterator keeps its bounds and its seek target if their buffers are reused", async () => {
  using folder = tempFolder();
  await using db = new TesseraLevel(folder.path, { keyEncoding: "buffer" });
  await db.batch([1, 2, 3, 4].map((n) => ({ type: "put", key: Buffer.of(n), value: `${n}` })));
  const buffer = Buffer.of(4);
  const values = db.values({ lt: buffer });
  values.seek(buffer.fill(2));
  buffer.fill(0);
  assert.deepEqual(await values.all(), ["2", "3"]);
});

Deno.test("under utf8, bytes are stored as they are and bad text is replaced", async () => {
  using folder = tempFolder();
  const bytes = Buffer.of(0xff, 0xfe);
  for (const encoding of [undefined, "utf8", "json"]) {
    await using db = new TesseraLevel(folder.path, {
      keyEncoding: encoding,
      valueEncoding: encoding,
    });
    const utf8 = encoding === "json" ? { keyEncoding: "utf8", valueEncoding: "utf8" } : undefined;
    await db.put(bytes, bytes, utf8);
    await db.put("\uD800", "a\uD800", utf8);
    const raw = await db.iterator({ keyEncoding: "hex", valueEncoding: "hex" }).all();
    assert.deepEqual(raw, [["efbfbd", "61efbfbd"], ["fffe", "fffe"]]);
    assert.deepEqual(await db.getMany([bytes, "\uD800"], utf8), ["\uFFFD\uFFFD", "a\uFFFD"]);
    await db.clear({ ...utf8, snapshot: db.snapshot() });
    assert.deepEqual(await db.keys().all(), []);
  }
});

Deno.test("sublevels store bytes under utf8 as they are, at any depth", async () => {
  using folder = tempFolder();
  await using db = new TesseraLevel(folder.path);
  const inner = db.sublevel("a", { valueEncoding: "json" }).sublevel("b");
  await inner.put(Buffer.of(0xfe), Buffer.of(0xfd));
  await db.batch([{ type: "put", sublevel: inner, key: Uint8Array.of(0xff), value: "x" }]);
  const raw = await db.iterator({ keyEncoding: "hex", valueEncoding: "hex" }).all();
  assert.deepEqual(raw, [["216121216221fe", "fd"], ["216121216221ff", "78"]]);
  assert.equal(await inner.get(Buffer.of(0xff)), "x");
  assert.deepEqual(await inner.values({ gt: Buffer.of(0xfe) }).all(), ["x"]);
});

Deno.test("approximateSize gives the bytes of a range, and compactRange frees space", async () => {
  using folder = tempFolder();
  await using db = new TesseraLevel(folder.path, { maxFileSize: "64KiB" });
  assert.equal(await db.approximateSize("a", "z"), 0);
  const keys = Array.from({ length: 3000 }, (_, n) => `${1000 + n}`);
  await db.batch(keys.map((key) => ({ type: "put", key, value: "x".repeat(96) })));
  assert.equal(await db.approximateSize("1000", "1010"), 1000);
  assert.equal(await db.approximateSize("3130", "3131", { keyEncoding: "hex" }), 10_000);
  assert.equal(await db.approximateSize("", "9"), 300_000);
  assert.equal(await db.approximateSize("9", ""), 0);
  const before = bytesIn(folder.path);
  await db.clear({ gte: "1100" });
  await db.compactRange("1100", "9");
  assert.ok(bytesIn(folder.path) < before / 4);
  assert.deepEqual(await db.keys().all(), keys.slice(0, 100));
  await assert.rejects(db.approximateSize("a"), /"start" and "end"/);
  await db.close();
  await assert.rejects(db.compactRange("a", "z"), { code: "LEVEL_DATABASE_NOT_OPEN" });
});

Deno.test("quadstore counts its quads in a TesseraLevel", async () => {
  using folder = tempFolder();
  await using backend = new TesseraLevel(folder.path);
  const terms = new DataFactory();
  const quads = new Quadstore({ backend, dataFactory: terms });
  await quads.open();
  const [wien, graz, river] = ["wien", "graz", "river"].map((id) => terms.namedNode(`urn:${id}`));
  const quad = (city, name) => terms.quad(city, river, terms.literal(name));
  await quads.multiPut([quad(wien, "Donau"), quad(wien, "Wien"), quad(graz, "Mur")]);
  // quadstore takes the size in bytes for its estimate, so only the order is meaningful.
  const [none, one, two, all] = await Promise.all(
    [river, graz, wien, undefined].map((subject) => quads.countQuads(subject)),
  );
  assert.ok(none < one && one < two && two < all && all < 1000, `${[none, one, two, all]}`);
});

Deno.test("an iterator's loop takes overlapping calls in turn, and closes as a generator does", async () => {
  using folder = tempFolder();
  await using db = new TesseraLevel(folder.path);
  await db.batch(["a", "b"].map((key) => ({ type: "put", key, value: "{" })));
  const loop = db.keys()[Symbol.asyncIterator]();
  const steps = await Promise.all([1, 2, 3, 4].map(() => loop.next()));
  assert.deepEqual(steps.map(({ done, value }) => done || value), ["a", "b", true, true]);
  const failing = db.values({ valueEncoding: "json" });
  await assert.rejects(Array.fromAsync(failing), { code: "LEVEL_DECODE_ERROR" });
  const left = db.keys();
  for await (const _ of left[Symbol.asyncIterator]()) break;
  for (const closed of [failing, left]) {
    await assert.rejects(closed.next(), { code: "LEVEL_ITERATOR_NOT_OPEN" });
  }
});
