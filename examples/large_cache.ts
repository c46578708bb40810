// A cache that is larger than the RAM it is given. What does not fit goes to scratch files, and
// when those are full too, the entries least likely to be read again make room.
//
//   deno run -RW examples/large_cache.ts

import { Store } from "@tessera/store";

const TILE_BYTES = 4096;
/** 20 MiB of tiles that are asked for again and again. */
const CITY_TILES = 5000;
/** 78 MiB that a crawler asks for once. */
const SEA_TILES = 20_000;

const directory = await Deno.makeTempDir();
const cache = await Store.elastic({
  ramSize: "8MiB",
  directory,
  maxSize: "32MiB",
  whenFull: "evict",
});

/** Stands for work that is worth caching. */
function render(tile: number): Uint8Array {
  return new Uint8Array(TILE_BYTES).fill(tile);
}

async function getTile(area: string, tile: number): Promise<Uint8Array> {
  const key = `${area}/${tile}`;
  const cached = cache.get(key);
  if (cached !== undefined) return cached;
  const fresh = render(tile);
  await cache.set(key, fresh, { ttl: 3_600_000 });
  return fresh;
}

async function visit(area: string, tileCount: number): Promise<void> {
  const missesBefore = cache.stats().misses ?? 0;
  for (let tile = 0; tile < tileCount; tile++) {
    if ((await getTile(area, tile))[0] !== tile % 256) throw new Error(`Tile ${tile} is wrong`);
  }
  const { misses = 0 } = cache.stats();
  console.log(`${area}: ${misses - missesBefore} of ${tileCount} tiles rendered`);
}

await visit("city", CITY_TILES);
await visit("city", CITY_TILES);
await visit("sea", SEA_TILES);
await visit("city", CITY_TILES); // The crawler has pushed out only its own tiles.

const { ramBytes, diskBytes, evictions } = cache.stats();
const mebibytes = (bytes: number) => Math.ceil(bytes / 2 ** 20);
console.log(`${mebibytes(ramBytes)} MiB in RAM, ${mebibytes(diskBytes)} MiB on flash`);
console.log(`${evictions} tiles evicted`);
await cache.close();
await Deno.remove(directory); // Closing has emptied it.
