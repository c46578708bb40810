import { clamp, floorPowerOfTwo, KiB, MiB } from "../../internal/mod.ts";
import { GarbageFiles } from "../collector/garbage_files.ts";
import { BlockPool } from "../files/block_pool.ts";
import { Budget } from "../files/budget.ts";
import { RamTier } from "../files/ram_tier.ts";
import { Volume } from "../files/volume.ts";
import type { Limits } from "../limits.ts";
import type { FoundLog } from "./find_log.ts";
import { FRAME_HEADER_BYTES } from "./format.ts";
import { GroupCommit } from "./group_commit.ts";
import type { LogFolder } from "./log_folder.ts";
import { LogWriter } from "./log_writer.ts";
import { Reserve } from "./reserve.ts";
import { Syncer } from "./syncer.ts";

export interface LogSettings extends Limits {
  readonly ramBytes: number;
  readonly minFileBytes: number;
  /** Small enough that writing it all takes well under a millisecond. */
  readonly maxBacklogBytes: number;
}

/** An empty volume for the files of a durable store. */
export function createLogVolume(folder: LogFolder, settings: LogSettings): Volume {
  const { ramBytes } = settings;
  const budget = new Budget({ ...settings, hasTombstones: true });
  const wanted = Math.min(ramBytes === 0 ? Infinity : ramBytes / 16, budget.smallestFileBytes);
  const blockBytes = floorPowerOfTwo(clamp(wanted, 256, 256 * KiB)) | 0;
  const pool = new BlockPool(blockBytes, Math.min(16 * blockBytes, 2 * MiB));
  const tier = ramBytes === 0 ? undefined : new RamTier(pool, ramBytes);
  return new Volume({ budget, pool, tier, medium: folder });
}

/** The writing side of a durable journal: its parts, wired together. */
export class CommitLog {
  readonly folder: LogFolder;
  readonly volume: Volume;
  readonly garbageFiles: GarbageFiles;
  readonly reserve: Reserve;
  readonly writer: LogWriter;
  readonly syncer: Syncer;
  readonly commits: GroupCommit;

  /** Goes on from `found`, whose files `volume` has adopted, or starts a journal in memory. */
  constructor(folder: LogFolder, volume: Volume, settings: LogSettings, found?: FoundLog) {
    const { host } = folder;
    this.folder = folder;
    this.volume = volume;
    const garbageFiles = this.garbageFiles = new GarbageFiles(volume);
    const writer = this.writer = new LogWriter(host, volume, {
      storeId: found?.manifest.storeId ?? (host.random() & 0xffff) * 2 ** 32 + host.random(),
      nextCommit: found?.nextCommit ?? 1,
    });
    const reserve = this.reserve = new Reserve(folder, volume);
    const syncer = this.syncer = new Syncer({ folder, volume, writer, garbageFiles, reserve });
    this.commits = new GroupCommit(host, syncer, folder.isShared);
    folder.removals.hasRoomFor = (bytes) =>
      !reserve.isDiskFull && 2 * (volume.fileBytes + bytes) <= volume.budget.bytes.write;
    writer.onFrame = () => {
      if (volume.backlogBytes >= settings.maxBacklogBytes) syncer.spill();
    };
    const last = [...volume.files].at(-1);
    if (last === undefined) writer.rotate();
    else volume.activate(last, last.lengthBytes);
  }

  /** Makes ready to append to the active file, of which `syncedBytes` are known to be on the disk. */
  resume(syncedBytes: number): void {
    const { folder, volume } = this;
    const file = volume.active!;
    file.capacityBytes = Math.max(volume.nextCapacity(0), file.lengthBytes + FRAME_HEADER_BYTES);
    this.writer.syncedBytes = syncedBytes;
    folder.startWriting(file.number, "write");
    const end = new Uint8Array(FRAME_HEADER_BYTES);
    folder.read(file, end, file.lengthBytes - end.length);
    folder.guard.noteEnd(file.number, file.lengthBytes, end);
  }

  /** Appends the mark of a clean end, and asks for a manifest that vouches for every byte. */
  markEnd(): void {
    if (this.volume.appendedBytes === 0 || this.syncer.failure !== undefined) return;
    this.syncer.trimZeros();
    this.writer.sealAsClosed();
    this.syncer.requestManifest();
  }
}
