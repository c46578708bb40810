import assert from "node:assert/strict";
import { dirname, join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";

const SOURCE = fileURLToPath(new URL("../src", import.meta.url));

/** The other layers that each may import, beside `internal` and `buffer`. */
const BELOW = {
  internal: [],
  buffer: [],
  trie: [],
  radix_map: [],
  journal: [],
  store: ["radix_map", "journal"],
  forensics: ["store", "journal"],
  adapters: ["store"],
  kv: ["store"],
  postgres: ["store"],
  cli: ["radix_map", "journal", "store", "forensics", "adapters", "kv"],
};
/** The layers that read or write the formats of `buffer`, or take its `Binary`. */
const USES_BUFFER = ["radix_map", "journal", "store", "forensics", "cli"];
/** The packages that a layer may load. */
const PACKAGES = {
  adapters: ["abstract-level", "unstorage"],
  postgres: ["pg"],
  cli: ["csv-parse"],
};
const MAX_FILES_A_FOLDER = 25;

const doorsOf = (layer) => ["mod.ts", layer === "internal" ? "machine.ts" : "for_layers.ts"];
const LAYERS = Array.from(Deno.readDirSync(SOURCE), (entry) => entry.name);

function* importsUnder(folder) {
  for (const { name, isDirectory } of Deno.readDirSync(folder)) {
    const path = join(folder, name);
    if (isDirectory) {
      yield* importsUnder(path);
      continue;
    }
    const code = Deno.readTextFileSync(path).replaceAll(/^\s*(\/?\*|\/\/).*$/gm, "");
    for (
      const [, specifier] of code.matchAll(
        /(?:^(?:import|export|})[^"\n]*\bfrom |\bimport[( ])"([^"]+)"/gm,
      )
    ) {
      yield { path, specifier };
    }
  }
}

/** Every import of the source: the layer it is in, and for a relative one, where it leads. */
const IMPORTS = LAYERS.flatMap((layer) =>
  Array.from(importsUnder(join(SOURCE, layer)), ({ path, specifier }) => {
    const [target, ...within] = specifier.startsWith(".")
      ? relative(SOURCE, join(dirname(path), specifier)).split(sep)
      : [];
    const text = `${relative(SOURCE, path)} imports ${specifier}`;
    return { layer, specifier, target, file: within.join("/"), text };
  })
);
const CROSSINGS = IMPORTS.filter(({ layer, target }) => target !== undefined && target !== layer);
const textsOf = (imports) => imports.map(({ text }) => text);

Deno.test("imports only point down", () => {
  assert.deepEqual(LAYERS.filter((layer) => !(layer in BELOW)), []);
  assert.ok(CROSSINGS.length > 0);
  const isDown = ({ layer, target }) =>
    target === "internal" || BELOW[layer].includes(target) ||
    (target === "buffer" && USES_BUFFER.includes(layer));
  assert.deepEqual(textsOf(CROSSINGS.filter((crossing) => !isDown(crossing))), []);
});

Deno.test("a layer is entered only by its two doors", () => {
  const intrusions = CROSSINGS.filter(({ target, file }) => !doorsOf(target).includes(file));
  assert.deepEqual(textsOf(intrusions), []);
});

Deno.test("a package is loaded only by the layer that needs it", () => {
  const strays = IMPORTS.filter(({ layer, specifier, target }) =>
    target === undefined && !specifier.startsWith("node:") &&
    !PACKAGES[layer]?.some((name) => specifier.startsWith(`npm:${name}@`))
  );
  assert.deepEqual(textsOf(strays), []);
});

Deno.test("no folder of the source is crowded", () => {
  const folders = [SOURCE];
  for (const folder of folders) {
    const entries = [...Deno.readDirSync(folder)];
    folders.push(...entries.filter((e) => e.isDirectory).map(({ name }) => join(folder, name)));
    const count = entries.filter((entry) => entry.isFile).length;
    assert.ok(count <= MAX_FILES_A_FOLDER, `${relative(SOURCE, folder)} has ${count} files`);
  }
});
