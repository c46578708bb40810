import { join } from "node:path";
import { folderPath, unlessMissing } from "../internal/machine.ts";
import { invariant, TesseraError } from "../internal/mod.ts";
import { MANIFEST_NAME, type TornTail } from "../journal/for_layers.ts";
import { ALL_KEYS, copyStore, narrowToValue } from "../store/for_layers.ts";
import type { Damage } from "./damage.ts";
import { type OnProgress, StoreFiles } from "./store_files.ts";

/** What a repair saved, and what it could not. */
export interface Repair {
  readonly keyCount: number;
  readonly commitCount: number;
  /** Whether a key may have an older value than it last had, or be back after its delete. */
  readonly olderValuesMayShow: boolean;
  /** Without the manifest, a missing file cannot be told from a collected one. */
  readonly hadManifest: boolean;
  readonly damage: readonly Damage[];
  readonly tails: readonly TornTail[];
}

/** Writes what the whole commits of a store add up to as a new store. The old one is only read. */
export async function repairStore(
  directory: string,
  { into, onProgress }: { into: string; onProgress: OnProgress },
): Promise<Repair> {
  const target = folderPath(into, "the new store's folder");
  // The copy checks this too, but only after the whole journal has been read.
  if (unlessMissing(() => Deno.statSync(join(target, MANIFEST_NAME)))) {
    throw new TesseraError(
      `Cannot repair into ${JSON.stringify(target)}: the folder holds a store already`,
    );
  }
  using storeFiles = new StoreFiles(directory, onProgress);
  const { folder, journal: { hasManifest, tails } } = storeFiles;
  const { index, volume, damage, commitCount } = storeFiles.salvage();
  const hasLoss = damage.some((place) => place.lostCommits !== undefined);
  if (commitCount === 0 && hasLoss) {
    throw new TesseraError(
      `Cannot repair store ${JSON.stringify(folder.path)}: no whole commit is left in it`,
    );
  }
  const keyCount = index.count(ALL_KEYS);
  let copiedCount = 0;
  await copyStore(folder.host, target, {
    index,
    value(high, low) {
      onProgress("Writing", copiedCount++ / keyCount);
      const payload = volume.payload(high, low);
      invariant(payload !== undefined, "every salvaged ticket leads to a record");
      return narrowToValue(payload);
    },
  });
  const olderValuesMayShow = hasLoss || !hasManifest;
  return { keyCount, commitCount, olderValuesMayShow, hadManifest: hasManifest, damage, tails };
}
