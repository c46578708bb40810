import type { StoreOptions } from "../store/mod.ts";

/** The options of `Store.open` that an adapter passes on. It chooses the codecs itself. */
export type StoreSettings = Omit<StoreOptions, "keys" | "values" | "create">;

export const SETTING_NAMES = [
  "ramSize",
  "maxSize",
  "maxFileSize",
  "maxValueSize",
  "loadFactor",
  "durability",
  "readOnly",
  "shared",
  "follow",
  "lockTimeout",
] as const satisfies (keyof StoreSettings)[];

/** The settings among other options. */
export function settingsIn(options: StoreSettings): StoreSettings {
  return Object.fromEntries(SETTING_NAMES.map((name) => [name, options[name]]));
}
