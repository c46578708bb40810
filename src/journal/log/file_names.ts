// The names in a durable store's folder. Anything else there is not ours, and is left alone.

export const LOCK_NAME = "tessera.lock";
/** Shared writers lock these two: one for each group of writes, and one for a checkpoint. */
export const TURN_NAME = "tessera.turn";
export const UPKEEP_NAME = "tessera.upkeep";
export const RESERVE_NAME = "tessera.reserve";
export const MANIFEST_NAME = "tessera.manifest";
export const CHECKPOINT_NAME = "tessera.checkpoint";
/** A file that is replaced whole is written under its name plus this, then renamed. */
export const DRAFT_SUFFIX = ".draft";

const JOURNAL_NAME = /^tessera-(\d{8,15})\.journal$/;

export function journalName(number: number): string {
  return `tessera-${String(number).padStart(8, "0")}.journal`;
}

/** The numbers of the journal files among `names`, ascending. */
export function journalNumbers(names: readonly string[]): number[] {
  return names
    .flatMap((name) => {
      const number = Number(JOURNAL_NAME.exec(name)?.[1]);
      return journalName(number) === name && number > 0 ? [number] : [];
    })
    .sort((a, b) => a - b);
}

/** Where the bytes cut from a journal file at `offset` are kept. `tag` keeps cuts apart. */
export function tornName(number: number, offset: number, tag: number): string {
  return `${journalName(number)}.${offset}.${tag.toString(16).padStart(8, "0")}.torn`;
}
