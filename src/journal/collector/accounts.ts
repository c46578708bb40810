import { invariant } from "../../internal/mod.ts";
import type { Volume } from "../files/volume.ts";

/**
 * Asserts that a volume's running totals are the sums over its files. Every limit is checked
 * against those totals, so one that drifted would let the volume grow unseen. This looks at each
 * file, so it runs when a file is retired and when figures are read, not for each write.
 */
export function checkAccounts(volume: Volume): void {
  let [fileBytes, liveBytes, backlogBytes] = [0, 0, 0];
  for (const file of volume.files) {
    invariant(file.state !== "discarded", "a discarded file has left its volume");
    invariant(file.liveBytes >= 0, "no file has fewer than 0 live bytes");
    fileBytes += file.lengthBytes;
    liveBytes += file.liveBytes;
    if (!volume.isInRam) backlogBytes += file.lengthBytes - file.writtenBytes;
  }
  invariant(volume.fileBytes === fileBytes, "a volume is as long as its files together");
  invariant(volume.liveBytes === liveBytes, "a volume's live bytes are those of its files");
  invariant(volume.backlogBytes === backlogBytes, "the backlog is what the files have unwritten");
}
