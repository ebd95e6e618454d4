// The release that a pin really installs: that of a range, of a bare commit, and of a short tag.
import assert from "node:assert/strict";
import { pinFindings } from "../../src/checks/pin_findings.ts";
import { findings } from "../support/cli.ts";
import { GitRepository } from "../support/git.ts";
import { pinsOf } from "../support/in_memory.ts";
import { moduleBlock } from "../support/samples.ts";
import { calls, codes, worldTest } from "../support/world.ts";

const ADDRESS = "https://git.example.com/acme/vpc.git";
const COMMIT = "8f3c1a9e5b7d40c2a6e1f9b3d5c7a0e2b4d6f810";
const at = (ref: string, name = "m", folder = "") =>
  calls(name, `git::${ADDRESS}${folder}?ref=${ref}`);
const rule = (version: string, more = "") =>
  `tiers: [dev]\nmodules:\n  - source: vpc\n    versions: { dev: "${version}" }\n${more}`;

worldTest("a module's range waits while it would install what is held back", async (world) => {
  world.server.addModule("acme/vpc/aws", ["1.0.0", "2.0.0", "2.1.0"]);
  const [old, young] = ["2026-01-01", "2026-01-30"];
  world.server.publishDates("acme/vpc/aws", { "1.0.0": old, "2.0.0": old, "2.1.0": young });
  const env = { HCLSEMVER_NOW: "2026-01-31" };
  const bumped = async (pin: string, limit: string) => {
    world.tree.write({ "versions.yaml": rule("1.0.0", limit), "dev/main.tf": moduleBlock(pin) });
    const { stdout, stderr } = await world.run(["bump", "dev"], env);
    return [/dev: "(.*)"/.exec(world.tree.read("versions.yaml"))![1], stdout + stderr] as const;
  };
  for (const limit of ["    min_age: 7d\n", "    deny: [2.1.0]\n"]) {
    const [target, said] = await bumped("~> 1.0", limit);
    assert.equal(target, "1.0.0");
    assert.match(said.replace(/\s+/g, " "), /2\.0\.0 waits, as "~> 2\.0" would install 2\.1\.0/);
    assert.equal((await bumped("~> 1.0.0", limit))[0], "2.0.0");
  }
  // To wait would not help a range that installs 2.1.0 already.
  const ranged = rule(">= 1.0.0", "    min_age: 7d\n    strategy: range\n");
  world.tree.write({ "versions.yaml": ranged, "dev/main.tf": moduleBlock(">= 1.0.0") });
  await world.succeeds(["bump", "dev"], env);
  assert.match(world.tree.read("versions.yaml"), /dev: ">= 2\.0\.0"/);
  const policy = rule("2.0.0", "    deny: [2.1.0]\n");
  world.tree.write({ "versions.yaml": policy, "dev/main.tf": moduleBlock("~> 1.0") });
  assert.deepEqual(codes(await world.json(["update", "-verify"])), ["denied-version"]);
  assert.equal(world.tree.read("dev/main.tf"), moduleBlock("~> 1.0"));
  world.tree.write({
    "dev/main.tf": moduleBlock("~> 2.0") + moduleBlock("~> 2.0.0", undefined, "b"),
  });
  assert.deepEqual(findings(await world.json(["check", "-verify"])), [
    "error denied-version dev/main.tf:3",
  ]);
});

worldTest("the online commands find the tag of a commit that has no comment", async (world) => {
  using repository = await GitRepository.create();
  const first = await repository.release("v1.2.3", {
    "main.tf": 'variable "a" {\n  default = 1\n}\n',
  });
  await repository.git("tag", "v1");
  await repository.git("tag", "db/v7.0.0");
  const untagged = await repository.commit({ "other.tf": "" });
  await repository.release("v2.0.0", { "main.tf": 'variable "a" {}\n' });
  const env = repository.standInFor(ADDRESS);
  const text = at(first, "a") + at(untagged, "b") + at(first.slice(0, 16), "c", "//modules/db");
  world.tree.write({ "versions.yaml": rule("2.0.0"), "dev/main.tf": text });

  const report = await world.json(["outdated", "-exit-code"], env);
  assert.deepEqual(
    report.dependencies.map(({ version, level }: Record<string, string>) => `${version} ${level}`),
    ["v1.2.3 major", `${untagged} null`, "db/v7.0.0 null"],
  );
  assert.ok(findings(report).includes("warning commit-ref dev/main.tf:5"));
  const { upgrades } = await world.json(["impact"], env);
  assert.deepEqual(
    upgrades.map(({ name, verdict }: Record<string, string>) => `${name} ${verdict}`),
    ["a breaks"],
  );
  assert.equal(world.tree.read("dev/main.tf"), text);

  await world.succeeds(["pin"], env);
  assert.equal(
    world.tree.read("dev/main.tf"),
    text.replace(`${first}"`, "$& # v1.2.3").replace(`=${first.slice(0, 16)}"`, "$& # db/v7.0.0"),
  );
  assert.deepEqual((await world.succeeds(["pin"], env)).changes, []);
}, ["git"]);

worldTest("a tag with a prefix is followed to one of two parts", async (world) => {
  const tags = ["a-1.2.0", "a-1.3", "b/v1.2.0", "b/v1.3", "c/1.2.0", "c/1.3", "c/x-9.9"];
  using repository = await GitRepository.create(tags);
  world.tree.write({ "main.tf": at("a-1.2.0", "a") + at("b/v1.2.0", "b") + at("c/1.2.0", "c") });
  const { dependencies } = await world.json(["outdated"], repository.standInFor(ADDRESS));
  assert.deepEqual(dependencies.map(({ latest }: { latest: string }) => latest), [
    "a-1.3",
    "b/v1.3",
    "c/1.3",
  ]);
}, ["git"]);

Deno.test("a commit's tag is read from above its block, and from Renovate's comment", () => {
  const block = (above: string, inside = "", after = "") =>
    `${above}\nmodule "m" {\n${inside}  source = "git::${ADDRESS}?ref=${COMMIT}"${after}\n}\n`;
  const read = [
    block("# v1.2.3"),
    block("# v1.2.3\n# tflint-ignore: x", "  count = 1\n\n"),
    block("", "  # v1.2.3 = https://example.com/acme/vpc/tree/v1.2.3\n"),
    block("", "  # renovate: version=v1.2.3\n"),
    block("", "", " # renovate: datasource=git-tags currentValue=v1.2.3 versioning=semver"),
    block("# v9.0.0", "", " # v1.2.3"),
  ];
  for (const text of read) assert.equal(pinsOf(text)[0]!.version, "v1.2.3", text);
  const unread = [
    block("# upgrade to v1.2.3 soon"),
    block("# v1.2.3\n"),
    block("# v1.2.3", `  other = "${COMMIT}"\n`),
    block("", "  # renovate: extractVersion=v1.2.3\n"),
  ];
  for (const text of unread) assert.equal(pinsOf(text)[0]!.version, COMMIT, text);
});

Deno.test("a source that follows a placeholder or a moving word gets a warning", () => {
  const found = (source: string) =>
    pinsOf(calls("m", source)).flatMap(pinFindings).map(({ code }) => code).join();
  const moving = [
    "https://example.com/vpc-<%= version %>.zip",
    "s3::https://s3.amazonaws.com/b/{{ version }}/vpc.zip",
    "https://example.com/vpc/latest/vpc.zip",
    "https://example.com/vpc/archive/main.tar.gz//vpc",
    `git::${ADDRESS}?ref=<%= version %>`,
  ];
  for (const source of moving) assert.equal(found(source), "branch-ref", source);
  const fixed = [
    "https://example.com/vpc/latest/vpc.zip?checksum=sha256:00",
    "https://latest.example.com/vpc.zip//main",
    "./modules/{{ name }}",
  ];
  for (const source of fixed) assert.equal(found(source), "", source);
});
