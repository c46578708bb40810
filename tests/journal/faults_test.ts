// Consumers that make mistakes or never yield, and folders and disks that let a manager down.

import assert from "node:assert/strict";
import { mock } from "node:test";
import { Binary, FlashJournalManager, RamJournalManager, Store } from "../../mod.ts";
import { bytesIn, contentsOf, copyFolder, namesIn, tempFolder } from "../support/folders.ts";
import { until } from "../support/waiting.ts";

const KiB = 1024;
const valueOf = (version, size = 200) => new Uint8Array(size).fill(version);

/** A map over a journal, whose evacuation yields after every ticket that it looks at. */
function tableOn(manager) {
  const tickets = new Map();
  const set = (key, value) => {
    const ticket = journal.write(value);
    if (tickets.has(key)) journal.release(tickets.get(key));
    tickets.set(key, ticket);
  };
  const journal = manager.createJournal({
    *evacuate(mask, bits) {
      for (const [key, ticket] of tickets) {
        if ((ticket & mask) === bits) set(key, journal.read(ticket));
        yield;
      }
    },
  });
  return { set, get: (key) => journal.read(tickets.get(key)) };
}

Deno.test("a journal takes a Binary", () => {
  using manager = new RamJournalManager();
  const journal = manager.createJournal({ evacuate() {} });
  assert.deepEqual(journal.read(journal.write(new Binary(valueOf(3)))), valueOf(3));
});

Deno.test("a released ticket, or another journal's, is refused and harms no value", () => {
  using manager = new RamJournalManager();
  const [mine, other] = [1, 2].map(() => manager.createJournal({ evacuate() {} }));
  const [released, kept, foreign] = [mine, mine, other].map((it, at) => it.write(valueOf(at)));
  mine.release(released);
  for (const ticket of [released, foreign, kept + 1n]) {
    assert.throws(() => mine.release(ticket), /RangeError.*was released, or is another journal's/);
    assert.throws(() => mine.read(ticket), RangeError);
  }
  assert.deepEqual([mine.read(kept), other.read(foreign)], [valueOf(1), valueOf(2)]);
  assert.equal(manager.stats().liveBytes, 2 * 206);
});

Deno.test("tickets that evacuate leaves behind are named, in stats() and when room runs out", async () => {
  using manager = new RamJournalManager({ ramSize: "64KiB" });
  const journal = manager.createJournal({ evacuate() {} });
  const kept = journal.write(valueOf(1));
  journal.release(journal.write(valueOf(2)));
  await manager.compact({ exhaustive: true });
  assert.match(manager.stats().collectorError.message, /left tickets for 206 bytes behind/);
  assert.throws(() => {
    for (let count = 0;; count++) {
      const ticket = journal.write(valueOf(2));
      if (count % 3 > 0) journal.release(ticket);
    }
  }, /JournalFullError.*evacuate left tickets/);
  assert.deepEqual(journal.read(kept), valueOf(1));
});

Deno.test("a journal stays near its live size in a loop that never yields", () => {
  using manager = new RamJournalManager({ maxFileSize: "64KiB" });
  const table = tableOn(manager);
  for (let count = 0; count < 30_000; count++) {
    table.set(count % 200 === 0 ? `cold ${count}` : count % 200, valueOf(count));
  }
  const { liveBytes, highFileCount } = manager.stats();
  assert.deepEqual([liveBytes, table.get("cold 200")], [349 * 206, valueOf(200)]);
  assert.ok(highFileCount <= 15, `it had ${highFileCount} files`);
});

const LOSSES = {
  moved: (path, away) => Deno.renameSync(path, away),
  removed: (path) => Deno.removeSync(path, { recursive: true }),
  "swapped for a copy": (path, away) => (Deno.renameSync(path, away), copyFolder(away, path)),
};

for (const [loss, lose] of Object.entries(LOSSES)) {
  Deno.test(`when its folder is ${loss}, a manager says so and changes no other`, {
    ignore: Deno.build.os === "windows",
  }, async () => {
    using folder = tempFolder();
    const directory = folder.join("scratch");
    const manager = new FlashJournalManager({ directory, maxFileSize: "8KiB", backlogSize: 0 });
    const table = tableOn(manager);
    for (let key = 0; key < 100; key++) table.set(key, valueOf(key));
    await until(() => manager.stats().backlogBytes === 0);
    lose(directory, folder.join("away"));
    const inItsPlace = () => namesIn(folder.path).includes("scratch") && contentsOf(directory);
    const before = inItsPlace();
    assert.throws(() => {
      for (let key = 100; key < 200; key++) table.set(key, valueOf(key));
    }, /TesseraError.*folder.*moved, replaced or removed/);
    for (let key = 0; key < 100; key++) assert.deepEqual(table.get(key), valueOf(key));
    manager.stop();
    assert.deepEqual(inItsPlace(), before);
  });
}

Deno.test("on a full disk, overwrites succeed and a cache evicts", async () => {
  using folder = tempFolder();
  const { writeSync } = Deno.FsFile.prototype;
  const disk = mock.method(Deno.FsFile.prototype, "writeSync", function (bytes) {
    if (bytesIn(folder.path) + bytes.length <= 96 * KiB) return writeSync.call(this, bytes);
    throw Object.assign(new Error("No space left on device"), { code: "ENOSPC" });
  });
  const sizes = { maxFileSize: "16KiB", backlogSize: "16KiB" };
  try {
    for (const whenFull of ["refuse", "evict"]) {
      using manager = new FlashJournalManager({ directory: folder.path, ...sizes });
      await using db = await Store.elastic({ manager, whenFull });
      const filled = (async () => {
        for (let key = 0; key < 200; key++) await db.set(`${key}`, valueOf(1, 1000));
      })();
      await (whenFull === "evict" ? filled : assert.rejects(filled, /the disk is full/));
      const keys = [...db.keys()];
      assert.ok(keys.length > 80 && keys.length < 130);
      for (const version of [2, 3]) {
        for (const key of keys) await db.set(key, valueOf(version, 1000));
      }
      assert.deepEqual([...db.values()], keys.map(() => valueOf(3, 1000)));
      assert.ok(manager.stats().backlogBytes < 100 * KiB);
    }
  } finally {
    disk.mock.restore();
  }
});
