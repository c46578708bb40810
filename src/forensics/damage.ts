/** Commits from `first` up to and including `last`, which is `Infinity` if nothing tells it. */
export interface CommitRange {
  readonly first: number;
  readonly last: number;
}

/** One damaged place in a store's folder. */
export interface Damage {
  /** The path of the file. */
  readonly file: string;
  readonly offset: number;
  /** How far the damage reaches, where that is known. */
  readonly lengthBytes?: number;
  readonly problem: string;
  /** The commits that may have had records there. Without any, the place held no data. */
  readonly lostCommits?: CommitRange;
}
