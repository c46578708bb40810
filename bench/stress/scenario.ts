export interface Setting {
  /** An empty folder, which is removed afterwards. */
  readonly folder: string;
  /** Multiplies the amount of data. The targets are meant for 1. */
  readonly scale: number;
}

/** Numbers and the words around them, kept apart so that each number can become a median. */
export interface Reading {
  readonly words: readonly string[];
  readonly numbers: readonly number[];
}

/** A tag for templates, as in ``reading`${micros} µs a set` ``. */
export function reading(words: readonly string[], ...numbers: number[]): Reading {
  return { words, numbers };
}

/** One line of the report. */
export interface Finding {
  /** The same in every run, and unlike that of any other line of the scenario. */
  readonly what: string;
  readonly figure: Reading;
  readonly target?: string;
  readonly isMet?: boolean;
}

export type Scenario = (setting: Setting) => Promise<Finding[]>;

export const MILLION = 1_000_000;

export function scaled(amount: number, { scale }: Setting): number {
  return Math.ceil(amount * scale);
}

/** Compares the microseconds that an operation takes in a small store and in a large one. */
export function growth(what: string, small: number, large: number): Finding {
  return {
    what,
    figure: reading`${small} µs, then ${large} µs: ${large / small}×`,
    target: "within 2×",
    isMet: large <= 2 * small,
  };
}
