import assert from "node:assert/strict";
import { safeWrite } from "../../src/edit/safe_write.ts";
import { findings, hclsemverJson, RUN_MAIN } from "../support/cli.ts";
import { decode, encode } from "../support/in_memory.ts";
import { runProgram, testWith } from "../support/programs.ts";
import { moduleBlock, oneRule, sourceBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";
import { LOCK } from "../support/world.ts";

const [OLD, NEW] = [moduleBlock("1.0.0"), moduleBlock("2.0.0")];
const POLICY = { "versions.yaml": oneRule('"*": 2') };
const UNIX = { ignore: Deno.build.os === "windows" };

Deno.test("a root with a read-only file keeps all its pins, and the others go on", async () => {
  const files = { ...POLICY, "a/a.tf": OLD, "a/b.tf": OLD.replace('"vpc"', '"b"'), "b/b.tf": OLD };
  using tree = new Tree(files);
  Deno.chmodSync(tree.path("a/a.tf"), 0o444);
  const report = await hclsemverJson(tree);
  Deno.chmodSync(tree.path("a/a.tf"), 0o644);
  assert.deepEqual([report.exit, findings(report), report.changes.length], [1, [
    "error read-only a/a.tf",
  ], 1]);
  assert.deepEqual(tree.snapshot(), { ...files, "b/b.tf": NEW });
});

testWith(["sh"], "a write that fails part way leaves the old file and no other", async () => {
  const large = OLD + "# padding\n".repeat(400_000);
  using tree = new Tree({ ...POLICY, "a.tf": large, "b/b.tf": OLD });
  const limited = [
    "-c",
    'trap "" XFSZ; ulimit -f 2000; exec "$@"',
    "sh",
    Deno.execPath(),
    ...RUN_MAIN,
  ];
  // The limit would also cut Deno's own cache files short.
  limited.splice(5, 0, "--no-code-cache");
  const { code, stdout } = await runProgram("sh", limited, { cwd: tree.root });
  assert.equal(code, 1);
  assert.match(stdout, /failed: a.tf: the file could not be written: File too large/);
  assert.deepEqual(tree.snapshot(), { ...POLICY, "a.tf": large, "b/b.tf": NEW });
}, { unixOnly: true });

Deno.test("a kill in mid-run leaves each file old or new, and the next run finishes", async () => {
  const padding = "# padding\n".repeat(5000);
  const names = Array.from({ length: 60 }, (_, at) => `${String(at).padStart(3, "0")}.tf`);
  using tree = new Tree({
    ...POLICY,
    ...Object.fromEntries(names.map((name) => [name, OLD + padding])),
    // After 20 files the program says so, and goes no further.
    "pause.js": `const { renameSync } = Deno;
      let count = 0;
      Deno.renameSync = (...args) => {
        renameSync(...args);
        if (++count < 20) return;
        console.log("paused");
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
      };`,
  });
  const contents = () => new Set(names.map((name) => tree.read(name)));
  const child = new Deno.Command(Deno.execPath(), {
    args: RUN_MAIN.toSpliced(1, 0, "--preload", tree.path("pause.js")),
    cwd: tree.root,
    stdout: "piped",
  }).spawn();
  const output = child.stdout.getReader();
  assert.equal(decode((await output.read()).value!), "paused\n");
  child.kill("SIGKILL");
  await Promise.all([child.status, output.cancel()]);
  assert.deepEqual(contents(), new Set([NEW + padding, OLD + padding]));
  assert.equal((await hclsemverJson(tree)).exit, 0);
  assert.deepEqual(contents(), new Set([NEW + padding]));
});

Deno.test("a file that changed since it was read is not overwritten", async () => {
  using tree = new Tree({ "a.tf": "theirs" });
  await assert.rejects(
    safeWrite(tree.path("a.tf"), encode("ours"), encode("before")),
    /changed while/,
  );
  await assert.rejects(safeWrite(tree.path("a.tf"), encode("ours"), null), /changed while/);
  assert.deepEqual(tree.snapshot(), { "a.tf": "theirs" });
});

Deno.test("mode and owner are kept, and an unchanged file is not touched", UNIX, async () => {
  using tree = new Tree({ ...POLICY, "a.tf": OLD, "b.tf": NEW });
  Deno.chmodSync(tree.path("a.tf"), 0o764);
  if (Deno.uid() === 0) Deno.chownSync(tree.path("a.tf"), 1234, 5678);
  const marks = () => {
    const [a, b] = ["a.tf", "b.tf"].map((name) => Deno.statSync(tree.path(name)));
    return [a!.mode, a!.uid, a!.gid, b!.ino, b!.mtime];
  };
  const before = marks();
  await hclsemverJson(tree);
  assert.deepEqual([tree.read("a.tf"), marks()], [NEW, before]);
});

function linked(policy: string): Tree {
  const tree = new Tree({
    "versions.yaml": oneRule(policy),
    "shared/a.tf": OLD,
    "dev/.keep": "",
    "prd/.keep": "",
  });
  for (const tier of ["dev", "prd"]) Deno.symlinkSync("../shared/a.tf", tree.path(`${tier}/a.tf`));
  return tree;
}

Deno.test("a linked file is edited once, through the link, which stays a link", UNIX, async () => {
  using tree = linked("dev: 2, prd: 2");
  Deno.symlinkSync("..", tree.path("dev/loop"));
  const { exit, changes } = await hclsemverJson(tree);
  assert.deepEqual([exit, changes.length, tree.read("shared/a.tf")], [0, 1, NEW]);
  assert.ok(Deno.lstatSync(tree.path("dev/a.tf")).isSymlink);
});

Deno.test(
  "a linked file is left if its tiers disagree, even when only one is asked for",
  UNIX,
  async () => {
    for (const [policy, ...args] of [["dev: 3, prd: 2"], ["dev: 2, prd: 1", "-tier", "dev"]]) {
      using tree = linked(policy!);
      const report = await hclsemverJson(tree, args);
      assert.deepEqual([report.exit, findings(report), tree.read("shared/a.tf")], [1, [
        "error link-conflict dev/a.tf:3",
      ], OLD]);
    }
  },
);

Deno.test(
  "a linked file is left if it means something else in a folder that links to it",
  UNIX,
  async () => {
    using tree = new Tree({
      "versions.yaml": 'terraform: { force: true, versions: { "*": "~> 1.9.0" } }',
      "shared/backend.tf": "terraform {}",
      "a/versions.tf": 'terraform { required_version = "~> 1.11" }',
    });
    Deno.symlinkSync("../shared/backend.tf", tree.path("a/backend.tf"));
    assert.deepEqual(findings(await hclsemverJson(tree)), [
      "error link-conflict shared/backend.tf:1",
    ]);
    assert.equal(tree.read("shared/backend.tf"), "terraform {}");
  },
);

Deno.test("a link to outside the tree, or to nothing, is an error", UNIX, async () => {
  using tree = linked("dev: 2");
  Deno.symlinkSync("gone.tf", tree.path("dev/b.tf"));
  const report = await hclsemverJson(tree, ["-dir", "dev"]);
  assert.deepEqual([findings(report), tree.read("shared/a.tf")], [[
    "error io b.tf",
    "error link-outside a.tf:3",
  ], OLD]);
});

Deno.test("each limit is refused by name, and the other files go on", async () => {
  using tree = new Tree({
    ...POLICY,
    "a.tf": OLD,
    "deep.tf": `module = ${"[".repeat(5000)}`,
    "huge.tf": "",
    "huge.yaml": "",
    "wide.tf": new Uint8Array([0xff, 0xfe, 97, 0]),
  });
  Deno.truncateSync(tree.path("huge.tf"), 64 * 2 ** 20 + 1);
  Deno.truncateSync(tree.path("huge.yaml"), 8 * 2 ** 20 + 1);
  const report = await hclsemverJson(tree);
  assert.deepEqual([report.exit, tree.read("a.tf")], [1, NEW]);
  assert.match(
    report.diagnostics.map(({ message }: Error) => message).join("\n"),
    /1,000 levels\n.*64 MiB\n.*UTF-16/,
  );
  const refused = await hclsemverJson(tree, ["-config", "huge.yaml"]);
  assert.deepEqual([refused.exit, /8 MiB/.test(refused.diagnostics[0].message)], [2, true]);
});

Deno.test("a bug in the program is an internal error, wherever it is thrown", async () => {
  for (const call of ["readDirSync", "realPathSync", "openSync", "renameSync"]) {
    using tree = new Tree({
      ...POLICY,
      "a/main.tf": OLD + sourceBlock("../m").replace("vpc", "m"),
      [`a/${LOCK}`]: "",
      "m/main.tf": "",
      "bug.js": `const real = Deno.${call};
        Deno.${call} = (path, ...rest) => /\\/m$|main\\.tf/.test(path) ? null.x : real(path, ...rest);`,
    });
    const args = [...RUN_MAIN.toSpliced(1, 0, "--preload", tree.path("bug.js")), "-format=json"];
    const { code, stdout } = await runProgram(Deno.execPath(), args, { cwd: tree.root });
    assert.deepEqual([code, findings(JSON.parse(stdout))], [1, ["error internal"]], call);
  }
});
