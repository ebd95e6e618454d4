import assert from "node:assert/strict";
import * as fc from "fast-check";
import { attempt, Failure } from "../../src/base/diagnostic.ts";
import { Loader } from "../../src/config/loader.ts";
import { formatLockFile } from "../../src/config/lock_file/lock_file.ts";
import { readLockFile } from "../../src/config/lock_file/read_lock_file.ts";
import { testWith } from "../support/programs.ts";
import { runTerraform } from "../support/terraform.ts";
import { Tree } from "../support/tree.ts";
import { entry, LOCK } from "../support/world.ts";

const withBody = (lines: string) => entry("acme/a", "1.0.0", `${lines}\n`);

const READABLE = [
  "",
  `\ufeff# a comment\r\n${entry("acme/a", "1.0.0-rc1+b")}`,
  withBody('constraints = ""'),
  withBody('constraints = ">= 1.0.0, ~> 1.0, != 1.5.0"\nhashes = ["zh:b", "h1:a", "h1:a", "x:"]'),
  withBody('hashes = ["a:\\"\\\\$${b}%%{c}\\t"]'),
  'module "m" {\n any = 1\n}\n',
];

const UNREADABLE: [text: string, line: number][] = [
  [entry("Acme/a", "1.0.0"), 1],
  ['provider "acme/a" {\n version = "1.0.0"\n}\n', 1],
  ['provider "terraform.io/builtin/terraform" {\n version = "1.0.0"\n}\n', 1],
  ['provider "a.io/b/c" "d" {\n version = "1.0.0"\n}\n', 1],
  ['provider "a.io/b/c" {\n}\n', 1],
  [entry("acme/a", "1.0"), 2],
  [entry("acme/a", "v1.0.0"), 2],
  [entry("acme/a", "1.0.0").repeat(2), 4],
  [withBody('constraints = ">=1.0.0"'), 3],
  [withBody('constraints = "~> 1"'), 3],
  [withBody('constraints = "< 2.0.0, >= 1.0.0"'), 3],
  [withBody("constraints = null"), 3],
  [withBody("hashes = []"), 3],
  [withBody('hashes = [":a"]'), 3],
  [withBody("other = 1"), 3],
  [withBody("hashes {\n}"), 3],
  [withBody("<<<<<<< HEAD"), 3],
  ["provider = 1\n", 1],
];

function rewritten(tree: Tree): string | Failure {
  return attempt(() => {
    return formatLockFile(
      [...readLockFile(new Loader(tree.root).at(""))!.entries.values()],
      "terraform",
    );
  });
}

Deno.test("what Terraform could not read is refused, with its line", () => {
  for (const [text, line] of UNREADABLE) {
    using tree = new Tree({ [LOCK]: text });
    const failure = rewritten(tree);
    assert.ok(failure instanceof Failure, text);
    const { code, place } = failure;
    assert.deepEqual([code, place.file, place.line], ["lock-unreadable", LOCK, line], text);
  }
});

testWith(["terraform"], "Terraform reads, refuses and rewrites the same files", async () => {
  await Promise.all([...READABLE, ...UNREADABLE.map(([text]) => text)].map(async (text) => {
    using tree = new Tree({ [LOCK]: text, "main.tf": "" });
    const ours = rewritten(tree);
    const { code } = await runTerraform(tree.root, ["providers", "lock"]);
    assert.equal(ours instanceof Failure ? null : ours, code === 0 ? tree.read(LOCK) : null, text);
  }));
});

Deno.test("a damaged lock file is refused as unreadable, or rewritten to a fixed point", () => {
  using tree = new Tree();
  const sound = READABLE[3]! + entry("acme/b", "2.0.0");
  const damage = fc.tuple(fc.nat(sound.length), fc.nat(6), fc.string({ maxLength: 3 }));
  fc.assert(
    fc.property(damage, ([at, length, text]) => {
      tree.write({ [LOCK]: sound.slice(0, at) + text + sound.slice(at + length) });
      const once = rewritten(tree);
      if (once instanceof Failure) return assert.equal(once.code, "lock-unreadable");
      tree.write({ [LOCK]: once });
      assert.equal(rewritten(tree), once);
    }),
    { seed: 5, numRuns: 500 },
  );
});
