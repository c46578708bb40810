import { join } from "node:path";
import { attempt, folderPath } from "../../internal/machine.ts";
import { journalName, journalNumbers } from "../../journal/for_layers.ts";
import { type Command, SUCCESS } from "../command.ts";
import { formatBytes, plural } from "../format.ts";
import { openToRead } from "../stores.ts";

export const command: Command = {
  name: "backup",
  operands: ["DIR", "TARGET"],
  summary: "Copy one moment of a store into a new one",
  details: [
    "Writes the live keys, values and deadlines as a store in TARGET, which must not hold one " +
    "already. It works beside a writer. A backup that was cut short never opens as a whole one.",
  ],
  flags: {},
  examples: ["backup ./data ./backups/monday"],
  async run({ operands: [directory, target], switches }, terminal) {
    const folder = folderPath(target, "the backup's folder");
    await using store = await openToRead(directory);
    const { size: keyCount, liveBytes } = store.stats();
    await terminal.follow("Copying", store.backup(target), () => journalBytes(folder) / liveBytes);
    const diskBytes = journalBytes(folder);
    if (switches.has("json")) {
      terminal.json({ target: folder, keyCount, diskBytes });
    } else {
      const size = `${plural(keyCount, "key")} (${formatBytes(diskBytes)})`;
      terminal.say(`Backed up ${size} to ${JSON.stringify(target)}.`);
    }
    return SUCCESS;
  },
};

/** The size of the journal files in a folder that is being written, or is not there yet. */
function journalBytes(folder: string): number {
  let bytes = 0;
  attempt(() => {
    for (const number of journalNumbers(Array.from(Deno.readDirSync(folder), ({ name }) => name))) {
      bytes += Deno.statSync(join(folder, journalName(number))).size;
    }
  });
  return bytes;
}
