import assert from "node:assert/strict";
import { findings, hclsemverJson } from "../support/cli.ts";
import { unit } from "../support/definitions.ts";
import { GitRepository } from "../support/git.ts";
import { Tree } from "../support/tree.ts";
import { calls, entry, LOCK, requires, worldTest } from "../support/world.ts";

const locked = (version: string) => entry("acme/alpha", version, 'hashes = ["zh:a"]\n');

Deno.test("lock-unchecked is said once for each cause, with a count and its own fix", async () => {
  const causes: Record<string, (at: number) => Record<string, string>> = {
    remote: (at) => ({ "terragrunt.hcl": unit(`git::https://example.com/m${at}.git?ref=v1.0.0`) }),
    env: () => ({ "terragrunt.hcl": unit('${get_env("TOP")}/m?ref=v1.0.0') }),
    installed: (at) => ({ "main.tf": calls("m", `./.terraform/modules/x/m${at}`) }),
    vendored: (at) => ({ "main.tf": calls("m", `./vendor/m${at}`) }),
  };
  using tree = new Tree(
    Object.fromEntries(
      Object.entries(causes).flatMap(([name, files]) =>
        [0, 1, 2].flatMap((at) =>
          Object.entries({ ...files(at), [LOCK]: locked("1.0.0") }).map((
            [file, text],
          ) => [`${name}/${at}/${file}`, text])
        )
      ),
    ),
  );
  const { diagnostics } = await hclsemverJson(tree, ["check"]);
  const fixes = [/-env/, /check -verify/, /check -verify/, /puts the module there/];
  assert.deepEqual(
    findings({ diagnostics }),
    Object.keys(causes).sort().map((name) => `warning lock-unchecked ${name}/0/${LOCK}:1`),
  );
  for (const [at, { message, fix }] of diagnostics.entries()) {
    assert.match(message, /^3 lock files were not checked/);
    assert.match(fix, fixes[at]!);
  }
});

worldTest("check -verify judges those lock files by their modules", async (world) => {
  using repository = await GitRepository.create();
  await repository.release("v1.0.0", {
    "main.tf": "",
    "sub/main.tf": requires({ alpha: "~> 2.0" }),
  });
  const source = (subdir: string) => `git::${repository.url}${subdir}?ref=v1.0.0`;
  const installed = calls("a", source("")) + calls("b", "./.terraform/modules/a/sub");
  for (const [name, version] of [["good", "2.0.0"], ["stale", "1.0.0"]] as const) {
    world.tree.write({
      [`${name}/root/main.tf`]: installed,
      [`${name}/root/${LOCK}`]: locked(version),
      [`${name}/unit/terragrunt.hcl`]: unit(source("//sub")),
      [`${name}/unit/${LOCK}`]: locked(version),
    });
  }
  world.tree.write({
    "gone/terragrunt.hcl": unit(source("//none")),
    [`gone/${LOCK}`]: locked("1.0.0"),
  });
  assert.deepEqual(findings(await world.json(["check", "-verify"])), [
    `error lock-stale stale/root/${LOCK}:1`,
    `error lock-stale stale/unit/${LOCK}:1`,
    `warning lock-unchecked gone/${LOCK}:1`,
  ]);
  await world.succeeds(["check", "-verify", "-strict", "good"]);
}, ["git"]);
