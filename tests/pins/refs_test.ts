import assert from "node:assert/strict";
import { applyEdits } from "../../src/base/edit.ts";
import { pinFindings, unpinnedFinding } from "../../src/checks/pin_findings.ts";
import { dependencyOf } from "../../src/pins/dependency.ts";
import { editsFor } from "../../src/pins/pin.ts";
import { GitRepository, isolatedGitEnv } from "../support/git.ts";
import { decode, encode, pinsOf, planFile, updated } from "../support/in_memory.ts";
import { testWith } from "../support/programs.ts";
import { moduleBlock, oneRule, sourceBlock } from "../support/samples.ts";
import { runTerraform } from "../support/terraform.ts";
import { Tree } from "../support/tree.ts";

const SHA = "a1".repeat(20);
const PINNED = `  source = "github.com/acme/vpc?ref=${SHA}"`;
const POLICY = oneRule('"*": 2.0.0', "vpc");

const codesOf = (text: string) => pinsOf(text).flatMap(pinFindings).map(({ code }) => code);

Deno.test("a comment beside a commit is its version only if it says no more", () => {
  const above = (lines: string) => pinsOf(`module "a" {\n${lines}\n${PINNED}\n}\n`)[0]!.version;
  const after = (comment: string) => pinsOf(`module "a" {\n${PINNED} ${comment}\n}\n`)[0]!.version;
  for (
    const comment of [
      "# v1.2.3",
      "// v1.2.3\r",
      "/* v1.2.3 */",
      "# Commit hash for v1.2.3",
      "# commit hash of version v1.2.3.",
      "# pinned to tag: v1.2.3 (2026-01-05)",
      "# https://github.com/acme/vpc/releases/tag/v1.2.3",
    ]
  ) assert.deepEqual([above(comment), after(comment)], ["v1.2.3", "v1.2.3"], comment);
  for (
    const comment of [
      '# source = "github.com/acme/vpc?ref=v1.2.3"',
      '# version = "1.2.3"',
      "# TODO: upgrade to v6.0.0",
      "# needs terraform 1.5.0",
      "# version 2.0.0 breaks the routes",
      "# from v1.2.3 to v2.0.0",
    ]
  ) assert.deepEqual([above(comment), after(comment)], [SHA, SHA], comment);
  assert.equal(above("  # v1.2.3\n  #checkov:skip=CKV_TF_2: pinned"), "v1.2.3");
  for (
    const lines of ["# v1.2.3\n", "x = 1 # v1.2.3", "# 1.2 Network", '# v1.2.3\n# source = "a"']
  ) {
    assert.equal(above(lines), SHA, lines);
  }
  assert.equal(pinsOf(`module "a" {\n# v1.0.0\n${PINNED} # v1.2.3\n}\n`)[0]!.version, "v1.2.3");
});

Deno.test("a comment above moves in place, and is the version of one commit only", () => {
  const text = `# é\r\nmodule "a" {\r\n  # Commit hash for v1.2.3\r\n${PINNED}\r\n}\r\n`;
  const edits = editsFor(pinsOf(text)[0]!, "v1.10.0", "b2".repeat(20));
  assert.equal(
    decode(applyEdits(encode(text), edits)),
    text.replace("1.2.3", "1.10.0").replace(SHA, "b2".repeat(20)),
  );
  const two = `locals {\n  # v1.2.3\n  refs = { a = "${SHA}", b = "${"b2".repeat(20)}" }\n}\n`;
  assert.equal(
    pinsOf(two + sourceBlock("github.com/acme/vpc?ref=${local.refs.a}"))[0]!.version,
    SHA,
  );
});

Deno.test("the one version in an archive's path is a pin, under a name that has none", () => {
  const names = {
    "s3::https://s3.amazonaws.com/b/vpc-V.zip": "s3.amazonaws.com/b/vpc",
    "https://10.0.0.1/m/vV/vpc.tar.gz//sub": "10.0.0.1/m/vpc",
    "https://example.com/download/vV/vpc_V.tgz?x=1.4.2": "example.com/download/vpc",
    "https://example.com/vpc/archive/vV.zip//vpc-V": "example.com/vpc/archive",
    "https://example.com/vpc/V?archive=zip": "example.com/vpc",
    "gcs::https://www.googleapis.com/storage/v1/b/vpc/V/": "www.googleapis.com/storage/v1/b/vpc",
  };
  for (const [source, name] of Object.entries(names)) {
    const at = (version: string) => sourceBlock(source.replaceAll("V", version));
    for (const version of ["1.4.2", "1.4.2-rc.1"]) {
      assert.equal(dependencyOf(pinsOf(at(version))[0]!), name);
      assert.equal(updated(at(version), POLICY), at("2.0.0"));
    }
    const pasted = oneRule(
      '"*": 2.0.0',
      source.replaceAll("V", "1.0.0").replace("?x=1.4.2", "").replace("?archive=zip", "").replace(
        /\/\/(sub|vpc-.*)$/,
        "",
      ),
    );
    if (!source.includes("archive=")) {
      assert.equal(updated(at("1.4.2"), pasted), at("2.0.0"), source);
    }
  }
  const withLocal = (version: string) =>
    `locals { v = "${version}" }\n` +
    sourceBlock("s3::https://${var.host}/${local.v}/vpc-${local.v}.zip");
  assert.equal(updated(withLocal("1.4.2"), POLICY), withLocal("2.0.0"));
});

Deno.test("an archive stays if its version is in doubt, or its address fits one file", () => {
  for (
    const source of [
      "https://example.com/1.0.0/vpc-1.4.2.zip",
      "https://example.com/vpc/vpc-1.4.2-abc123.zip",
      "https://example.com/v1.4/vpc.zip",
      "https://example.com/vpc/1.4.2",
      "../vpc/1.4.2.zip",
    ]
  ) assert.equal(pinsOf(sourceBlock(source))[0]!.value.type, "none", source);
  const { outcomes } = planFile(
    encode(sourceBlock("https://example.com/vpc-1.4.2.zip?checksum=md5:0")),
    POLICY,
  );
  assert.match(outcomes[0]!.why!.message, /should be "2.0.0", but "checksum=" in its source/);
});

testWith(["git", "terraform"], "shallow-commit is found where Terraform fails", async () => {
  using repository = await GitRepository.create(["20240105"]);
  const commit = await repository.release("4.0.3");
  const refs = [
    commit,
    commit.slice(0, 12),
    "4.0.3",
    "20240105",
    "main",
    "tags/4.0.3",
    "refs/tags/4.0.3",
    "origin/main",
  ];
  const queries = [
    ...refs.map((ref) => `depth=1&ref=${ref}`),
    ...["0", "x", "2"].map((depth) => `ref=${commit}&depth=${depth}`),
    "ref=tags%2F4.0.3",
  ];
  for (const query of queries) {
    const text = sourceBlock(`git::${repository.url}?${query}`);
    using tree = new Tree({ "main.tf": text });
    const { code } = await runTerraform(tree.root, ["get"], { env: isolatedGitEnv() });
    assert.equal(codesOf(text).includes("shallow-commit"), code !== 0, query);
  }
});

Deno.test("advice is given for git tags and for module ranges without an end", () => {
  const sources = [
    "github.com/a/b?ref=v1.0.0",
    `github.com/a/b?ref=${SHA}`,
    "oci://example.com/a?tag=1.0.0",
    "https://example.com/a-1.0.0.zip",
  ];
  assert.deepEqual(sources.map((source) => codesOf(sourceBlock(source, " # v1.0.0"))), [
    ["tag-ref"],
    [],
    [],
    [],
  ]);
  const fixes = [">= 1.2", "~> 1", ">= 0.4.1", "~> 1.2", "1.2.0", "< 2"].map((text) =>
    pinsOf(moduleBlock(text)).flatMap(pinFindings).map(({ fix }) => fix).join()
  );
  assert.deepEqual(fixes, [
    'add one, as in ">= 1.2, < 2.0"',
    'add one, as in ">= 1.0, < 2.0"',
    'add one, as in ">= 0.4.1, < 0.5"',
    "",
    "",
    "",
  ]);
});

Deno.test("a comment is advised only where it would count", () => {
  const fixFor = (text: string, name?: string) => unpinnedFinding(pinsOf(text, name)[0]!)!.fix!;
  assert.match(fixFor(sourceBlock(`github.com/a/b?ref=${SHA}`)), /as a comment/);
  assert.match(fixFor(sourceBlock("oci://example.com/a?digest=sha256:00")), /^write \?tag=/);
  assert.match(fixFor(sourceBlock(`hg::https://example.com/a?rev=${SHA}`)), /^point it/);
  const json = JSON.stringify({ module: { a: { source: `github.com/a/b?ref=${SHA}` } } });
  assert.equal(fixFor(json, "main.tf.json"), "point it at a release tag");
});
