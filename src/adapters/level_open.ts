import { CorruptionError, LockedError, TesseraError } from "../internal/mod.ts";
import { Store } from "../store/mod.ts";
import { AS_TEXT, type Datum } from "./level_formats.ts";
import { settingsIn, type StoreSettings } from "./store_settings.ts";

export interface LevelOpenOptions extends StoreSettings {
  createIfMissing: boolean;
  errorIfExists: boolean;
}

/** Opens a store as Level's options ask, and gives a failure the code that Level's users test. */
export async function openForLevel(
  folder: string,
  options: LevelOpenOptions,
): Promise<Store<Datum, Datum>> {
  try {
    if (options.errorIfExists && await holdsStore(folder)) {
      throw new TesseraError(`Cannot create store ${JSON.stringify(folder)}: it already exists`);
    }
    const own = { keys: AS_TEXT, values: AS_TEXT, create: options.createIfMissing };
    return await Store.open(folder, { ...settingsIn(options), ...own });
  } catch (error) {
    if (error instanceof LockedError) Object.assign(error, { code: "LEVEL_LOCKED" });
    if (error instanceof CorruptionError) Object.assign(error, { code: "LEVEL_CORRUPTION" });
    throw error;
  }
}

async function holdsStore(folder: string): Promise<boolean> {
  try {
    await (await Store.open(folder, { readOnly: true })).close();
    return true;
  } catch (error) {
    if (/(does not exist|holds no store)$/.test((error as Error).message)) return false;
    throw error;
  }
}
