import assert from "node:assert/strict";
import { SourceFile } from "../../src/base/source_file.ts";
import { releaseNotesOf } from "../../src/impact/release_notes.ts";
import { successorsOf } from "../../src/impact/successors.ts";
import { parseVersion } from "../../src/version/version.ts";
import { testWith } from "../support/programs.ts";
import { block, sceneOf } from "./cases.ts";
import { ADDRESS, call, needs, policyFor, resource, Scene, variable } from "./support.ts";

const OLD = variable("old", "default = 1");

testWith(
  ["git"],
  "many calls are folded by cause, and each format has them on the callers' lines",
  async () => {
    const roots = Array.from(
      { length: 30 },
      (_, at) => [`infra/${at < 20 ? "dev" : "prd"}/r${at}/main.tf`, call("m", "old = 2")],
    );
    using scene = await Scene.of(
      { "v1.0.0": OLD, "v2.0.0": variable("a") + variable("b") },
      Object.fromEntries(roots),
    );
    const run = async (...args: string[]) =>
      (await scene.run("impact", "-dir", "infra", ...args)).stdout;
    const text = await run();
    assert.match(
      text,
      /error missing-argument \(30 calls: dev 20, prd 10\)\n {4}requires the variable "a"\n {4}requires the variable "b"\n( {6}dev.*\n){3} {6}… and 27 more calls\n/,
    );
    assert.ok(text.split("\n").length < 28);
    assert.equal((await run("-verbose")).match(/main\.tf:3 /g)!.length, 30);
    assert.match(
      await run("-format", "github"),
      /^::error file=infra\/dev\/r0\/main\.tf,line=3,title=hclsemver unknown-argument::/,
    );
    const { results } = JSON.parse(await run("-format", "sarif")).runs[0];
    assert.equal(results.length, 90);
    assert.deepEqual(results[0].locations[0].physicalLocation, {
      artifactLocation: { uri: "infra/dev/r0/main.tf" },
      region: { startLine: 3 },
    });
  },
);

testWith(
  ["git"],
  "in Markdown a module's text stays text, and the whole fits a pull request",
  async () => {
    const hostile = "@octocat fixes #1 <img src=x> ``` </details> \x1b[2J";
    const names = Array.from({ length: 900 }, (_, at) => `variable_${at}_${"x".repeat(80)}`);
    using scene = await Scene.of({
      "v1.0.0": OLD,
      "v2.0.0": {
        "main.tf":
          variable("old", "default = 1", `deprecated = "@octocat [a](https://example.com) <b>|"`) +
          names.map((name) => variable(name)).join(""),
        "CHANGELOG.md": `## 2.0.0\n${hostile}\n\`\`\`\n\`\`\`\n${
          "- ünïcödé change\n".repeat(9000)
        }## 1.0.0\nEarlier\n`,
        "docs/UPGRADE-2.0.md": "",
        "docs/UPGRADE-1.0.md": "",
      },
    }, { "main.tf": call("m", "old = 2") });
    const { stdout } = await scene.run("impact", "-format", "markdown");
    assert.ok(new TextEncoder().encode(stdout).length < 65_536);
    assert.match(stdout, /Upgrade guide: `docs\/UPGRADE-2\.0\.md`\n/);
    assert.match(stdout, /\n````text\n## 2\.0\.0\n[^]*\n````\n\nThe rest does not fit here\./);
    assert.match(stdout, /deprecates the variable/);
    assert.doesNotMatch(stdout, /@octocat|#1\b|<img|<b>|[^\\]\]\(|Earlier/);
    assert.ok(!stdout.includes("\x1b"));
    assert.equal(stdout.match(/<\/details>/g)!.length, 1);
  },
);

testWith(["git"], "a report opens with its modules, and puts destroys first", async () => {
  const size = (name: string) => variable(name, 'description = "The size of the instance"');
  const many = Array.from({ length: 12 }, (_, at) => block(`resource "acme_part" "p${at}"`)).join(
    "",
  );
  using scene = await sceneOf({
    broken: { before: size("size"), after: size("instance_size"), args: "size = 1" },
    gone: { before: many, after: "" },
    renamed: { before: resource("a"), after: resource("b") },
    waits: { before: "", after: needs("aws", ">= 6.2"), root: needs("aws", "~> 5.0") },
  });
  const { stdout } = await scene.run("impact");
  assert.deepEqual(
    stdout.split("\n").slice(0, 5).map((line) => line.replace(/ +/g, " ").replace(/.*app\/\//, "")),
    [
      "MODULE TO BREAKS REVIEW DESTROYS",
      "gone v2.0.0 - 1 1",
      "renamed v2.0.0 - 1 1",
      "broken v2.0.0 1 - -",
      "waits v2.0.0 1 - -",
    ],
  );
  assert.equal(stdout.match(/no longer has acme_part/g)!.length, 5);
  assert.match(
    stdout,
    /moved \{\n +from = module\.m\.terraform_data\.a\n +to += module\.m\.terraform_data\.b\n/,
  );
  assert.equal(stdout.match(/"instance_size"/g)!.length, 1);
  assert.match(stdout, /2 break \(1 only needs a newer provider\), 2 to review/);
  const page = (await scene.run("impact", "-format", "html")).stdout;
  assert.match(page, /plan: destroy terraform_data\.a/);
  assert.match(page, /2 calls destroy something/);

  const advice = /\n {2}(providers:)\n {2}(.*)/.exec(stdout)!.slice(1).join("\n");
  scene.tree.write({ "versions.yaml": `${policyFor("2.0.0")}${advice}\n` });
  assert.equal((await scene.upgrades("waits"))[0]!.verdict, "compatible");
});

testWith(
  ["git"],
  "the Markdown leads with breaking changes, and links the guide at its version",
  async () => {
    const address = "https://token@github.com/acme/app.git";
    using scene = await Scene.of({
      "v1.0.0": "",
      "v2.0.0": {
        "main.tf": "",
        "docs/UPGRADE (2.0).md": "",
        "CHANGELOG.md":
          "## 2.0.0\n### Features\n* A non-breaking one\n* feat!: Marked\n### ⚠ BREAKING CHANGES\n* Listed (#436)\n### Fixes\n* Small\n",
      },
    }, { "main.tf": call("m").replace(ADDRESS, address) });
    Object.assign(scene.env, scene.repository.standInFor(address));
    const { stdout } = await scene.run("impact", "-format", "markdown");
    assert.ok(
      stdout.includes("](https://github.com/acme/app/blob/v2.0.0/docs/UPGRADE%20%282.0%29.md)"),
      stdout,
    );
    assert.match(
      stdout,
      /```text\n2\.0\.0\n\* feat!: Marked\n\* Listed \(#\u200b436\)\n```\n\n<details>/,
    );
  },
);

testWith(["git"], "a changelog that is a link is not read", async () => {
  using scene = await Scene.of({ "v1.0.0": OLD }, {
    "main.tf": call("m"),
    "private.md": "## 2.0.0\nSECRET\n",
  });
  Deno.symlinkSync(scene.tree.path("private.md"), scene.repository.path("CHANGELOG.md"));
  await scene.repository.release("v2.0.0", { "main.tf": OLD });
  const { stdout } = await scene.run("impact", "-format", "markdown");
  assert.match(stdout, /1 compatible/);
  assert.doesNotMatch(stdout, /SECRET/);
}, { unixOnly: true });

Deno.test("the sections of a changelog between two versions", () => {
  const between = (text: string) => {
    const source = new SourceFile("", new TextEncoder().encode(text));
    return releaseNotesOf(
      { changelog: { path: "", source }, guides: [] },
      parseVersion("1.0.0")!,
      parseVersion("2.0.0")!,
    )
      .sections.map((one) => `${one.version}: ${one.text.split("\n").at(-1)}`);
  };
  assert.deepEqual(
    between(
      "# Changelog\n## Unreleased\nz\n## [2.1.0](x/v2.0.0...v2.1.0)\na\n## [2.0.0](x/v1.0.1...v2.0.0)\n" +
        "### Needs Terraform 1.5\n```\n# 0.5.0\n```\nb\n### [1.0.1] - 2024-01-01\nc\n## v1.0.0\nd\n",
    ),
    ["2.0.0: b", "1.0.1: c"],
  );
  assert.deepEqual(between("1.0.0\r\n-----\r\na\r\n\r\nVersion 1.1\r\n-----\r\nb\r\n"), ["1.1: b"]);
});

Deno.test("a successor is named only if it stands out", () => {
  const named = (...items: [name: string, description: string, form?: string][]) =>
    new Map(
      items.map((
        [name, description, form = "string"],
      ) => [name, { name, description, form, type: form }]),
    );
  const guesses = (...sides: Parameters<typeof successorsOf>) =>
    Object.fromEntries(successorsOf(...sides));
  assert.deepEqual(
    guesses(
      named(
        ["cluster_name", "Name of the cluster"],
        ["cluster_version", "Kubernetes version of the cluster"],
        ["is-live", ""],
        ["enable_gpu", "Whether to enable a GPU", "bool"],
      ),
      named(
        ["name", "Name of the cluster"],
        ["kubernetes_version", "Kubernetes version of the cluster"],
        ["is_live", ""],
        ["enable_logs", "Whether logs are sent", "bool"],
      ),
    ),
    { cluster_name: "name", cluster_version: "kubernetes_version", "is-live": "is_live" },
  );
  assert.deepEqual(
    guesses(named(["subnet", ""]), named(["public_subnet", ""], ["private_subnet", ""])),
    {},
  );
  assert.deepEqual(
    guesses(named(["tags", "", "map(string)"]), named(["create_tags", "", "bool"])),
    {},
  );
  assert.deepEqual(guesses(named(["a", ""]), named(["b", ""])), {});
});
