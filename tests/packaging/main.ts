// `deno task test:package`: each way of getting the package, tried from an empty folder. They all
// start from a clone, so it is the last commit that is tested.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { namesIn, tempFolder } from "../support/folders.ts";

const REPOSITORY = new URL("../../", import.meta.url).href;
const JOB = new URL("job.ts", import.meta.url);
const PORTABLE = new URL("portable.mjs", import.meta.url);
/** All that the source may load, and so all that may reach a user. */
const OWN_PACKAGES = ["abstract-level", "csv-parse", "pg", "unstorage"];
const PACKED_CLI = "node_modules/@tessera/store/src/cli/main.js";
const NEEDS_DENO = /Deno 2\.7/;
const PATH = `${dirname(Deno.execPath())}:${Deno.env.get("PATH")}`;

/** `place` is a folder, or `{ cwd, env }`. */
async function attempt(place, command, ...args) {
  const { cwd = place, env } = place;
  const options = { args, cwd, env: { PATH, NO_COLOR: "1", ...env } };
  const output = await new Deno.Command(command, options).output();
  const [stdout, stderr] = [output.stdout, output.stderr].map((bytes) =>
    new TextDecoder().decode(bytes)
  );
  return { success: output.success, stdout, stderr };
}

/** Runs a command that has to succeed. */
async function run(place, command, ...args) {
  const { success, stdout, stderr } = await attempt(place, command, ...args);
  assert.ok(success, `${command} ${args.join(" ")} failed:\n${stdout}${stderr}`);
  return { stdout, stderr };
}

function readJson(...path) {
  return JSON.parse(Deno.readTextFileSync(join(...path)));
}

/** Each test has an empty folder `app`, beside a fresh clone `tessera`. */
function test(name, body) {
  Deno.test(name, async (t) => {
    using folder = tempFolder();
    const [app, clone] = [folder.join("app"), folder.join("tessera")];
    await run(folder.path, "git", "clone", REPOSITORY, clone);
    Deno.mkdirSync(app);
    const { version } = readJson(clone, "deno.json");
    await body({ app, clone, version, t });
  });
}

/** Packs the clone, installs the tarball in `app` beside `packages`, and returns its path. */
async function installTarball({ app, clone, version }, ...packages) {
  await run(clone, "deno", "pack");
  const tarball = join(clone, `tessera-store-${version}.tgz`);
  await run(app, "npm", "install", "--prefix", ".", "--no-audit", tarball, ...packages);
  return tarball;
}

async function runJob(app) {
  Deno.copyFileSync(JOB, join(app, "job.ts"));
  const { stdout } = await run(app, "deno", "run", "--check", "--no-prompt", "-RW", "job.ts");
  assert.equal(stdout, "Donau\n");
}

async function runCli(app, version, ...cli) {
  // CSV, since that loads a package.
  Deno.writeTextFileSync(join(app, "rows.csv"), "id,river\nb,Mur\na,Donau\n");
  await run(app, ...cli, "import", "rows", "rows.csv", "--key", "id");
  assert.equal((await run(app, ...cli, "keys", "rows")).stdout, "a\nb\n");
  assert.equal((await run(app, ...cli, "--version")).stdout, `tessera ${version}\n`);
}

/** Beside the source, a package holds just these. */
function assertShips(files, expected) {
  assert.ok(files.some((file) => file.startsWith("src/store/")));
  assert.deepEqual(files.filter((file) => !file.startsWith("src/")).sort(), expected);
  assert.deepEqual(files.filter((file) => /(^|[/_.])(test|bench)s?[/.]/.test(file)), []);
}

test("deno publish finds no slow types, and ships no tests or benchmarks", async ({ clone }) => {
  const { stderr } = await run(clone, "deno", "publish", "--dry-run");
  assert.match(stderr, /Checking for slow types/);
  const files = [...stderr.matchAll(/^ +file:.*\/tessera\/(\S+) \(/gm)].map((match) => match[1]);
  assertShips(files, ["LICENSE", "README.md", "deno.json", "mod.ts"]);
});

test("the tarball from deno pack runs as a library and as a CLI", async (place) => {
  const { app, version } = place;
  // Beside a package.json, Deno wants @types/node to check the job's own import of node:assert.
  const tarball = await installTarball(place, "@types/node@24", "unstorage@1");
  const listing = (await run(app, "tar", "tzf", tarball)).stdout;
  const files = listing.match(/(?<=^package\/).*/gm);
  assertShips(files, ["LICENSE", "README.md", "mod.d.ts", "mod.js", "package.json"]);
  const manifest = readJson(app, "node_modules/@tessera/store/package.json");
  const needed = Object.keys(manifest).filter((field) => /dependencies$/i.test(field))
    .flatMap((field) => Object.keys(manifest[field]));
  assert.deepEqual(needed.filter((name) => !OWN_PACKAGES.includes(name)), []);

  await runJob(app);
  await runCli(app, version, "deno", "run", "-RW", PACKED_CLI);
});

test("on other runtimes, each part of the tarball works or says what it needs", async (place) => {
  const { app, t } = place;
  await installTarball(place, "node@24", "bun@1", "deno@2.4");
  Deno.copyFileSync(PORTABLE, join(app, "portable.mjs"));
  await run(app, "deno", "run", "-RW", PACKED_CLI, "set", "existing", "key", "value");
  const before = namesIn(app);

  for (const [runtime, ...flags] of [["node"], ["bun"], ["deno", "run", "--no-lock", "-RW"]]) {
    await t.step(runtime, async () => {
      const command = [join(app, "node_modules", ".bin", runtime), ...flags];
      const { inMemory, onDisk } = JSON.parse((await run(app, ...command, "portable.mjs")).stdout);
      assert.deepEqual(Object.entries(inMemory).filter(([, outcome]) => outcome !== "works"), []);
      assert.deepEqual(Object.entries(onDisk).filter(([, error]) => !NEEDS_DENO.test(error)), []);
      const cli = await attempt(app, ...command, PACKED_CLI, "verify", "existing");
      assert.deepEqual([cli.success, cli.stdout], [false, ""]);
      assert.match(cli.stderr, NEEDS_DENO);
      assert.deepEqual(namesIn(app), before, "nothing was created before a refusal");
    });
  }
});

test("a linked clone runs as a library, and locks only what is imported", async ({ app }) => {
  Deno.writeTextFileSync(join(app, "deno.json"), `{ "links": ["../tessera"] }`);
  const lockedNames = () =>
    Object.keys(readJson(app, "deno.lock").specifiers).map((name) => /:(.+)@/.exec(name)[1]);
  await run(app, "deno", "add", "npm:ms@2");
  await run(app, "deno", "eval", `import "@tessera/store";`);
  await run(app, "deno", "install");
  assert.deepEqual(Object.keys(readJson(app, "deno.lock").npm).map((id) => id.split("@")[0]), [
    "ms",
  ]);

  await run(app, "deno", "add", "npm:unstorage@1");
  await runJob(app);
  const expected = ["ms", "@types/node", ...OWN_PACKAGES];
  assert.deepEqual(lockedNames().filter((name) => !expected.includes(name)), []);
});

test("the manual's commands install the CLI with npm alone", async ({ app, clone, version }) => {
  const manual = Deno.readTextFileSync(join(clone, "docs", "cli.md"));
  const [, commands] = /^## Installing$.*?^```sh$(.*?)^```$/ms.exec(manual);
  // A home of its own, and a PATH without Deno. npm keeps its settings and its cache.
  const npmSetting = async (name) => (await run(app, "npm", "config", "get", name)).stdout.trim();
  const hasDeno = (folder) => existsSync(join(folder, "deno"));
  const env = {
    HOME: app,
    PATH: PATH.split(":").filter((folder) => !hasDeno(folder)).join(":"),
    NPM_CONFIG_USERCONFIG: await npmSetting("userconfig"),
    NPM_CONFIG_REGISTRY: await npmSetting("registry"),
    NPM_CONFIG_CACHE: await npmSetting("cache"),
  };
  await run({ cwd: clone, env }, "sh", "-ec", commands);
  const path = `PATH=${join(app, ".deno", "bin")}:${env.PATH}`;
  await runCli(app, version, "env", `HOME=${app}`, path, "tessera");
});

test("no lock file names a registry", async ({ clone }) => {
  const locks = (await run(clone, "git", "ls-files", "*deno.lock")).stdout.trim().split("\n");
  assert.ok(locks.includes("deno.lock"));
  for (const lock of locks) {
    assert.doesNotMatch(Deno.readTextFileSync(join(clone, lock)), /:\/\//, lock);
  }
});
