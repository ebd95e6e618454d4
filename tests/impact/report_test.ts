import assert from "node:assert/strict";
import { SourceFile } from "../../src/base/source_file.ts";
import { releaseNotesOf } from "../../src/impact/release_notes.ts";
import { successorsOf } from "../../src/impact/successors.ts";
import { parseVersion } from "../../src/version/version.ts";
import { testWith } from "../support/programs.ts";
import { call, Scene, variable } from "./support.ts";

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
    assert.ok(text.split("\n").length < 25);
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
