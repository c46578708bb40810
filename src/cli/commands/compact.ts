import { type Command, SUCCESS } from "../command.ts";
import { formatBytes, plural } from "../format.ts";
import { openToRead, openToWrite } from "../stores.ts";

export const command: Command = {
  name: "compact",
  operands: ["DIR"],
  summary: "Reclaim the space of dead records",
  details: [
    "Moves the live records out of files that are less than 60% live, and removes those files. " +
    "It works beside shared writers, and is safe to interrupt.",
  ],
  flags: { exhaustive: { help: "Rewrite every file that has any dead record" } },
  examples: ["compact ./data", "compact ./data --exhaustive"],
  async run({ operands: [directory], switches }, terminal) {
    const exhaustive = switches.has("exhaustive");
    await using store = await openToWrite(directory, { create: false });
    const { diskBytes: beforeBytes, flash } = store.stats();
    const movingBytes = flash!.files
      .filter((file) => exhaustive || file.liveBytes < flash!.loadFactor * file.fileBytes)
      .reduce((sum, file) => sum + file.liveBytes, 0);
    const measure = () => store.stats().flash!.evacuatedBytes / movingBytes;
    await terminal.follow("Compacting", store.compact({ exhaustive }), measure);
    await store.close();

    // Closing may write a checkpoint, so the size is taken afterwards.
    await using closed = await openToRead(directory);
    const { diskBytes: afterBytes, size: keyCount, liveBytes, flash: journal } = closed.stats();
    if (switches.has("json")) {
      terminal.json({ keyCount, beforeBytes, afterBytes });
      return SUCCESS;
    }
    terminal.say(
      `Compacted from ${formatBytes(beforeBytes)} to ${formatBytes(afterBytes)}, ` +
        `with ${plural(keyCount, "key")}.`,
    );
    const spareBytes = journal!.fileBytes - liveBytes;
    if (!exhaustive && spareBytes > Math.max(afterBytes / 10, 1024)) {
      terminal.say(`With --exhaustive, up to ${formatBytes(spareBytes)} more would go.`);
    }
    return SUCCESS;
  },
};
