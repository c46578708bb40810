// A store does not record its codecs, so a forgotten flag is no error: the command would just miss,
// or store bytes that the user's program cannot read. These checks tell from the store's contents.

import { TesseraError } from "../../internal/mod.ts";
import type { Call } from "../command.ts";
import type { ByteView } from "../stores.ts";
import type { Terminal } from "../terminal.ts";
import { unlessMisfit } from "./forms.ts";
import { flagFor, FORMS, KV_FLAGS, type Notation } from "./notation.ts";

/** What a command works with. */
interface Setting {
  readonly call: Call;
  readonly notation: Notation;
  readonly view: ByteView;
}

/** After `typed` has matched no key, says how to type the one that was probably meant. */
export async function explainMiss(
  typed: string,
  setting: Setting,
  terminal: Terminal,
): Promise<void> {
  if (namesKeyForm(setting.call)) return;
  const flag = await tupleFlagFor(typed, setting.view);
  if (flag !== undefined) return terminal.note(`It was taken as text. For a tuple, add ${flag}`);
  const key = keyShownAs(typed);
  if (key === undefined || !setting.view.has(key)) return;
  terminal.note(`It was taken as text. For the key that is listed so, give --hex ${key.toHex()}`);
}

/** Throws if a flag is left out, and a `set` would put text where a codec has written. */
export async function checkFormsFit(typedKey: string, setting: Setting): Promise<void> {
  const { call, notation, view } = setting;
  const key = notation.parseKey(typedKey);
  const old = view.get(key);
  const refuse = (cause: string, flag: string, textFlag: string) =>
    new TesseraError(
      `Cannot set ${notation.showKey(key)}: ${cause}. Add ${flag}, or ${textFlag} if you mean text`,
    );
  if (old === undefined) {
    const flag = namesKeyForm(call) ? undefined : await tupleFlagFor(typedKey, view);
    if (flag !== undefined) throw refuse("the store's keys are tuples", flag, "--keys text");
  } else if (!call.values.has("values")) {
    const flag = await flagFor("value", old);
    if (["--values structured", "--values kv"].includes(flag)) {
      throw refuse("a codec wrote its present value", flag, "--values text");
    }
  }
}

function namesKeyForm({ values, switches }: Call): boolean {
  return values.has("keys") || switches.has("hex");
}

/** The flag under which `typed` is a tuple, if the view has keys of that form beside its place. */
async function tupleFlagFor(typed: string, view: ByteView): Promise<string | undefined> {
  if (!typed.startsWith("[")) return undefined;
  for (const name of ["tuple", "kv"]) {
    const form = await FORMS.key[name]();
    const key = unlessMisfit(() => form.parse(typed));
    if (key === undefined) continue;
    const neighbours = [
      ...view.keys({ gte: key, limit: 1 }),
      ...view.keys({ lt: key, reverse: true, limit: 1 }),
    ];
    const neighbour = neighbours.find((other) => other.length > 0 && form.show(other));
    if (neighbour === undefined) continue;
    // A KV key of strings alone has the bytes of a tuple, so the value decides.
    const isKv = await flagFor("value", view.get(neighbour) ?? new Uint8Array(0)) === "--values kv";
    return isKv ? KV_FLAGS : `--keys ${name}`;
  }
}

/** The key that a list shows in quotes or in hex as `shown`. */
function keyShownAs(shown: string): Uint8Array | undefined {
  if (shown.startsWith("hex:")) return unlessMisfit(() => Uint8Array.fromHex(shown.slice(4)));
  if (shown.startsWith(`"`)) return unlessMisfit(() => new TextEncoder().encode(JSON.parse(shown)));
}
