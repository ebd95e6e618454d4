import assert from "node:assert/strict";
import { findings, hclsemver, hclsemverJson } from "../support/cli.ts";
import { testWith } from "../support/programs.ts";
import { RegistryServer } from "../support/registry_server.ts";
import { oneRule, providerBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";

const FILES = {
  "versions.yaml": oneRule('dev: "~> 2.0", prd: "~> 1.0"', "acme/alpha", "providers"),
  "dev/main.tf": providerBlock("~> 1.0", "acme/alpha"),
  "prd/main.tf": providerBlock("~> 1.0", "acme/alpha"),
};

async function lockedTree(server: RegistryServer) {
  await server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
  const tree = new Tree(FILES);
  const env = { ...server.env, HCLSEMVER_CACHE_DIR: server.home.path("cache") };
  assert.equal((await hclsemver(tree, ["lock"], env)).code, 0);
  return { tree, env, [Symbol.dispose]: () => tree[Symbol.dispose]() };
}

testWith(
  ["openssl", "gpg"],
  "update names the lock that it made stale, and check fails until lock has run",
  async () => {
    await using server = await RegistryServer.start();
    using locked = await lockedTree(server);
    const { tree, env } = locked;
    const requests = server.count();
    const report = await hclsemverJson(tree, [], env);
    assert.deepEqual([report.exit, findings(report)], [0, [
      "warning lock-stale dev/.terraform.lock.hcl",
    ]]);
    assert.match(
      findings(await hclsemverJson(tree, ["check"], env)).join(),
      /^error lock-stale dev\/[^,]*$/,
    );
    assert.equal(server.count(), requests);
    await hclsemver(tree, ["lock"], env);
    assert.deepEqual(findings(await hclsemverJson(tree, ["check"], env)), []);
  },
);

testWith(
  ["openssl", "gpg", "terraform"],
  "update -lock refreshes just the stale lock, which Terraform accepts",
  async () => {
    await using server = await RegistryServer.start();
    using locked = await lockedTree(server);
    const { tree, env } = locked;
    const before = tree.snapshot();
    assert.match(
      (await hclsemver(tree, ["-lock", "-dry-run", "-diff"], env)).stdout,
      /^\+ {2}version {5}= "2.0.0"/m,
    );
    assert.equal((await hclsemver(tree, ["-lock", "-platform", "nonsense"], env)).code, 2);
    assert.equal((await hclsemver(tree, ["-platform", "linux_amd64"], env)).code, 2);
    assert.deepEqual(tree.snapshot(), before);

    assert.equal((await hclsemver(tree, ["-lock"], env)).code, 0);
    const changed = Object.entries(tree.snapshot()).filter(([path, text]) => before[path] !== text);
    assert.deepEqual(changed.map(([path]) => path).sort(), [
      "dev/.terraform.lock.hcl",
      "dev/main.tf",
    ]);
    const init = await server.terraform(tree.path("dev"), ["init", "-lockfile=readonly"]);
    assert.equal(init.code, 0, init.stderr);
  },
);

testWith(["openssl", "gpg"], "if locking cannot start, the root keeps its pins", async () => {
  await using server = await RegistryServer.start();
  using locked = await lockedTree(server);
  server.home.write({ "cli.tfrc": "host {" });
  const { exit, changes, diagnostics } = await hclsemverJson(locked.tree, ["-lock"], locked.env);
  assert.deepEqual([exit, changes, diagnostics[0].code], [1, [], "cli-config"]);
});
