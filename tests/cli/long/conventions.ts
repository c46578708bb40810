import assert from "node:assert/strict";
import manifest from "../../../deno.json" with { type: "json" };
import { codecs } from "../../../src/store/mod.ts";
import { contentsOf, namesIn, tempFolder } from "../../support/folders.ts";
import { editFile, journalsIn, MAIN, makeStore, spawn, tessera } from "../support.ts";

const COMMANDS = [
  ..."get set delete entries keys watch import export".split(" "),
  ..."inspect backup compact verify repair dump ticket".split(" "),
];
const NONE = { permissions: [] };

Deno.test("--version and every --help need no permission, and fit 80 columns", async () => {
  assert.equal((await tessera(["--version"], NONE)).out, `tessera ${manifest.version}\n`);
  const manual = Deno.readTextFileSync(new URL("../../../docs/cli.md", import.meta.url));
  const overview = await tessera(["--help"], NONE);
  await Promise.all(COMMANDS.map(async (name) => {
    const { code, out, lines } = await tessera([name, "--help"], NONE);
    assert.equal(code, 0);
    assert.match(out, new RegExp(`Examples:\n  tessera ${name} `));
    assert.match(overview.out, new RegExp(`^  ${name} `, "m"));
    assert.deepEqual([...overview.lines, ...lines].filter((line) => line.length > 80), []);
    for (const [flag] of out.matchAll(/--[a-z][a-z-]*/g)) assert.ok(manual.includes(flag), flag);
  }));
});

Deno.test("Bad usage exits with 2, and says what to type", async () => {
  const cases = [
    [[], /Missing a command/],
    [["inpsect", "x"], /Did you mean "inspect"\?/],
    [["put", "x"], /Did you mean "set"\?/],
    [["delete", "x", "--view=", "--all"], /--view is empty/],
    [["keys", "x", "--view=a/", "--keys=kv"], /KV database, which has no views/],
    [["keys", "x", "--prefx", "a"], /Did you mean "--prefix"\?/],
    [["get", "x"], /Missing KEY\nUsage: tessera get DIR KEY/],
    [["get", "x", "-1"], /Put "--" before/],
    [["get", "x", "abc", "--hex"], /"abc" as hex/],
    [["verify", "x", "y"], /Unexpected argument "y"/],
    [["repair", "x"], /Missing --into NEW/],
    [["keys", "x", "--limit", "-1"], /"-1" as --limit/],
    [["keys", "x", "--prefix", "--json"], /--prefix needs a value/],
    [["keys", "x", "--gt=a", "--gt=b"], /--gt is given twice/],
    [["dump", "x", "--file", "one"], /"one" as --file/],
    [["set", "x", "a", "1", "--ttl", "soon"], /"soon" as --ttl/],
    [["keys", "x", "--keys", "json"], /"json" as --keys: it must be one of text, tuple/],
    [["ticket", "0"], /no journal gives out 0/],
    [["\x1b[2J"], /Unknown command "\\u001b\[2J"/],
  ];
  await Promise.all(cases.map(async ([args, message]) => {
    const { code, out, error } = await tessera(args, NONE);
    assert.match(error, message);
    assert.deepEqual([code, out], [2, ""]);
  }));
});

Deno.test("A path that is no store exits with 1, and nothing is created", async () => {
  using folder = tempFolder();
  const cases = [
    [["inspect", folder.join("nope")], /does not exist/],
    [["compact", folder.join("nope")], /does not exist/],
    [["verify", folder.path], /holds no store/],
    [["compact", folder.path], /holds no store/],
    [["dump", MAIN], /not a folder/],
    [["repair", folder.path, "--into", folder.join("new")], /holds no store/],
    [["import", folder.join("new"), folder.join("nope.jsonl")], /file does not exist/],
  ];
  await Promise.all(cases.map(async ([args, message]) => {
    const { code, error } = await tessera(args);
    assert.match(error, message);
    assert.equal(code, 1);
  }));
  assert.deepEqual(namesIn(folder.path), []);
});

Deno.test("A store of a later release is refused, not reported as damaged", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, (db) => db.set("a", "1"));
  for (const file of [folder.join("tessera.manifest"), ...journalsIn(path)]) {
    editFile(file, (bytes) => bytes[11] = 2);
  }
  const { code, error } = await tessera(["verify", path]);
  assert.match(error, /format version 2.*Upgrade/);
  assert.equal(code, 1);
});

Deno.test("Reading needs only -R, works beside a writer, and changes no byte", async () => {
  using folder = tempFolder();
  const { path } = folder;
  await makeStore(path, async (db) => {
    await db.set("a", "1");
    const before = contentsOf(path);
    const commands = [["inspect"], ["verify"], ["dump"], ["keys"], ["export"], ["get", "a"]];
    await Promise.all(commands.map(async ([name, ...rest]) => {
      const { code, error } = await tessera([name, path, ...rest], { permissions: [`-R=${path}`] });
      assert.deepEqual([code, error], [0, ""]);
    }));
    const locked = await tessera(["compact", path]);
    assert.match(locked.error, /holds the lock/);
    assert.equal(locked.code, 1);
    assert.deepEqual(contentsOf(path), before);
  });
});

Deno.test("A missing permission names the flag, and that flag is enough", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.join("store"), (db) => db.set("a", "1"));
  const target = folder.join("copy");
  const cases = [
    [["inspect", path], [], `--allow-read=${path}`],
    [["compact", path], [`-R=${path}`], `--allow-write=${path}`],
    [["backup", path, target], [`-R=${path},${target}`], `--allow-write=${target}`],
  ];
  for (const [args, permissions, flag] of cases) {
    const { code, error } = await tessera(args, { permissions });
    assert.ok(code === 1 && error.includes(`Add ${flag} `), error);
    assert.equal((await tessera(args, { permissions: [...permissions, flag] })).code, 0);
  }
});

Deno.test("A closed pipe ends a command quietly", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, (db) => {
    for (let row = 0; row < 20_000; row++) db.set(`a rather long key, number ${row}`, "v");
  });
  await Promise.all(["keys", "dump", "export"].map(async (name) => {
    const child = spawn([name, path]);
    await child.stdin.close();
    for await (const _ of child.stdout) break;
    assert.equal(await new Response(child.stderr).text(), "");
    assert.equal((await child.status).code, 0);
  }));
});

/** Runs a command under util-linux's `script`, which gives it a terminal. */
async function inTerminal(args, env = {}) {
  const words = [Deno.execPath(), "run", "--quiet", "-RW", MAIN, ...args];
  const { NO_COLOR: _, ...inherited } = Deno.env.toObject();
  const { stdout } = await new Deno.Command("script", {
    args: ["-qec", words.map((word) => `'${word}'`).join(" "), "/dev/null"],
    clearEnv: true,
    env: { ...inherited, ...env },
  }).output();
  return new TextDecoder().decode(stdout).replaceAll("\r\n", "\n");
}

const hasScript = Deno.build.os === "linux" &&
  await Promise.try(() => new Deno.Command("script", { args: ["-V"] }).output())
    .then(({ success }) => success, () => false);

Deno.test(
  "A terminal gets colour unless NO_COLOR, and values escaped",
  { ignore: !hasScript },
  async () => {
    using folder = tempFolder();
    const path = await makeStore(folder.path, (db) => db.set("a", "\x1b[2Jx\x07\r\u009b"));
    assert.ok((await inTerminal(["verify", path])).includes("\x1b[32mOK"));
    assert.match(await inTerminal(["verify", path], { NO_COLOR: "1" }), /^[\n -~]+found\.\n$/);
    assert.equal(await inTerminal(["get", path, "a"]), "\\u001b[2Jx\\u0007\\r\\u009b\n");
    const options = { keys: codecs.tuple, values: codecs.structured() };
    const typed = await makeStore(folder.join("typed"), (db) => db.set(["a"], {}), options);
    assert.match(await inTerminal(["entries", typed]), /try --keys tuple --values structured/);
    const table = await makeStore(
      folder.join("table"),
      (db) => db.view({ prefix: "user/", keys: codecs.tuple }).set([1], "Ada"),
    );
    assert.match(await inTerminal(["keys", table]), /try --view user\/ --keys tuple/);
  },
);
