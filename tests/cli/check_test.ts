import assert from "node:assert/strict";
import { findings, hclsemver, hclsemverJson } from "../support/cli.ts";
import { testWith } from "../support/programs.ts";
import { moduleBlock, oneRule, providerBlock, sourceBlock } from "../support/samples.ts";
import { type Files, Tree } from "../support/tree.ts";

async function check(files: Files, ...args: string[]) {
  using tree = new Tree(files);
  const report = await hclsemverJson(tree, ["check", ...args]);
  assert.deepEqual(tree.snapshot(), files);
  return [report.exit, ...findings(report)];
}

const core = (constraint: string) => `terraform { required_version = "${constraint}" }\n`;

Deno.test("drift is an error, and a pin that is ahead is not", async () => {
  const files = {
    "versions.yaml": oneRule('"*": 2'),
    "a.tf": moduleBlock("1.0.0"),
    "b.tf": moduleBlock("3.0.0"),
  };
  assert.deepEqual(await check(files), [1, "error drift a.tf:3"]);
  assert.deepEqual(await check(files, "b.tf"), [0]);
});

Deno.test("with no policy, constraints are judged by their kind", async () => {
  assert.deepEqual(
    await check({
      "a/main.tf": moduleBlock("v1.2.3") + moduleBlock("^1.2") + moduleBlock(">= 2, < 1") +
        moduleBlock("= 2.0.0-rc.1"),
      "b/main.tf": providerBlock("v1.2.3"),
      "c/main.tf": core("1.9.0-rc1"),
      "d/main.tf": moduleBlock("1.0.0", "./local") +
        moduleBlock("1.0.0", "github.com/a/b?ref=v1.0.0"),
      "e/main.tf": providerBlock("1.0.0", "terraform.io/builtin/terraform"),
      "f/main.tf": providerBlock("1.5").replace('"1.5"', "1.5"),
      "g/main.tf": `# hclsemver:ignore\n${moduleBlock("^1")}`,
    }),
    [
      1,
      "error invalid-constraint a/main.tf:7",
      "error unsatisfiable-constraint a/main.tf:11",
      "error unsatisfiable-constraint a/main.tf:15",
      "error invalid-constraint b/main.tf:5",
      "error invalid-constraint c/main.tf:1",
      "error version-not-allowed d/main.tf:3",
      "error version-not-allowed d/main.tf:7",
      "error invalid-constraint e/main.tf:5",
      "error invalid-constraint f/main.tf:5",
    ],
  );
});

Deno.test("warnings pass unless -strict, and the policy sets any level", async () => {
  const files = {
    "main.tf": sourceBlock("a/b/c") + sourceBlock("github.com/a/b") +
      sourceBlock("github.com/a/b?ref=main") + sourceBlock("./child"),
    "versions.tf": providerBlock(">= 4.0"),
    "child/main.tf": providerBlock(">= 1.0", "acme/other"),
  };
  const warnings = [
    "warning missing-version main.tf:2",
    "warning missing-ref main.tf:5",
    "warning branch-ref main.tf:8",
    "warning unbounded-provider versions.tf:5",
  ];
  assert.deepEqual(await check(files), [0, ...warnings]);
  assert.deepEqual(await check(files, "-strict"), [1, ...warnings]);
  const policy =
    "check: { missing-version: off, missing-ref: OFF, branch-ref: error, unbounded-provider: off }";
  assert.deepEqual(await check({ ...files, "versions.yaml": policy }), [
    1,
    "error branch-ref main.tf:8",
  ]);
});

Deno.test("a conflict across a root and its modules names both places", async () => {
  using tree = new Tree({
    "root/main.tf": providerBlock("~> 4.0") + core("~> 1.5.0") + sourceBlock("../a"),
    "a/main.tf": providerBlock(">= 3.0") + sourceBlock("../b"),
    "b/main.tf": providerBlock(">= 5.0", "registry.terraform.io/HashiCorp/aws") + core(">= 1.6") +
      sourceBlock("../a"),
    "other/main.tf": providerBlock("~> 6.0"),
  });
  const { diagnostics } = await hclsemverJson(tree, ["check", "b"]);
  assert.deepEqual(
    diagnostics.map(({ file, line, message }: Record<string, string>) =>
      `${file}:${line} ${message}`
    ),
    [
      'root/main.tf:5 no version of hashicorp/aws can fit "~> 4.0" at root/main.tf:5 and ">= 5.0" at b/main.tf:5',
      'root/main.tf:9 no version of terraform can fit "~> 1.5.0" at root/main.tf:9 and ">= 1.6" at b/main.tf:9',
    ],
  );
});

Deno.test("an expression is a warning, and two registries' providers do not conflict", async () => {
  assert.deepEqual(
    await check({
      "main.tf": moduleBlock("${var.v}") + providerBlock("~> 4.0") + sourceBlock("./a"),
      "a/main.tf": providerBlock("~> 5.0", "registry.opentofu.org/hashicorp/aws"),
    }),
    [0, "warning version-expression main.tf:3"],
  );
});

Deno.test("what an override or a .tofu file replaces is in no conflict", async () => {
  assert.deepEqual(
    await check({
      "a/main.tf": providerBlock("~> 4.0"),
      "a/override.tf": providerBlock("~> 5.0"),
      "b/main.tf": providerBlock("~> 4.0") + core("~> 1.5.0"),
      "b/main.tofu": providerBlock("~> 5.0") + core("~> 1.8.0"),
    }),
    [0],
  );
});

Deno.test("a later tier that is ahead is a warning, if the policy gives an order", async () => {
  const files = { "dev.tf": moduleBlock("2.0.0"), "prd.tf": moduleBlock("2.0.0") };
  const rule = oneRule("dev: 1, prd: 2");
  assert.deepEqual(await check({ ...files, "versions.yaml": rule }), [0]);
  assert.deepEqual(await check({ ...files, "versions.yaml": `${rule}tiers: [dev, prd]` }), [
    0,
    "warning tier-order versions.yaml:3",
  ]);
});

Deno.test("each format has the finding, with paths from the checkout and text escaped", async () => {
  using tree = new Tree({
    "versions.yaml": oneRule('"*": 2'),
    "infra/a, b%.tf": moduleBlock("1.0.0", "acme/vpc/aws", "<b>|[x](y)@z\\n"),
  });
  const [text, github, markdown, sarif] = await Promise.all(
    ["text", "github", "markdown", "sarif"].map(async (format) => {
      const { code, stdout, stderr } = await hclsemver(tree, [
        "check",
        "-dir",
        "infra",
        "-format",
        format,
      ]);
      assert.deepEqual([code, stderr], [1, ""]);
      return stdout;
    }),
  );
  assert.match(
    text!,
    /^error drift \(1\)\n {2}a, b%.tf:3: .* wants "2.0.0"\n {2}fix: run "hclsemver update"\n\nChecked 1 pin in infra: 1 error, 0 warnings\n$/,
  );
  assert.equal(
    github,
    '::error file=infra/a%2C b%25.tf,line=3,title=hclsemver drift::module "<b>|[x](y)@z%0A" is at "1.0.0", but the policy wants "2.0.0"%0AFix: run "hclsemver update"\n',
  );
  assert.ok(
    markdown!.includes(
      '| error | `drift` | `a, b%.tf:3` | module "&lt;b&gt;\\|\\[x\\](y)@&#8203;z\\\\u000a" is at',
    ),
    markdown,
  );
  const { version, runs: [{ tool, results: [result] }] } = JSON.parse(sarif!);
  assert.deepEqual([
    version,
    tool.driver.rules[result.ruleIndex].id,
    result.level,
    result.locations,
  ], [
    "2.1.0",
    "drift",
    "error",
    [{
      physicalLocation: {
        artifactLocation: { uri: "infra/a%2C%20b%25.tf" },
        region: { startLine: 3 },
      },
    }],
  ]);
});

testWith([], "a module behind a linked folder takes part in conflicts", async () => {
  using tree = new Tree({
    "prd/main.tf": providerBlock("~> 5.0") + sourceBlock("./modules/a"),
    "modules/a/main.tf": providerBlock("~> 4.0"),
  });
  Deno.symlinkSync("../modules", tree.path("prd/modules"));
  for (const [dir, file] of [[".", "prd/main.tf"], ["prd", "main.tf"]]) {
    const report = await hclsemverJson(tree, ["check", "-dir", dir!]);
    assert.deepEqual(findings(report), [`error constraint-conflict ${file}:5`]);
  }
}, { unixOnly: true });

Deno.test("the source of Terragrunt units is their child, and no root", async () => {
  const unit = 'terraform {\n  source = "../../modules//app"\n}\n';
  using tree = new Tree({
    "versions.yaml": `tiers: [dev, prd]\n${
      oneRule('"*": "5.1.0"', "aws", "providers")
    }    strategy: range\n`
      .replace('"5.1.0"', '">= 5.1"'),
    "dev/app/terragrunt.hcl": unit,
    "prd/app/terragrunt.hcl": unit,
    "modules/app/main.tf": providerBlock(">= 5.0"),
  });
  assert.deepEqual(findings(await hclsemverJson(tree)), [
    "warning shared-module modules/app/main.tf:5",
  ]);
  assert.deepEqual(findings(await hclsemverJson(tree, ["check"])), []);
});

Deno.test("a local module that cannot be read is named, if its root has constraints", async () => {
  using tree = new Tree({ "main.tf": providerBlock("~> 5.0") + sourceBlock("./none") });
  assert.deepEqual(findings(await hclsemverJson(tree, ["check"])), [
    "warning module-missing main.tf:10",
  ]);
});

Deno.test("a tier that holds no file is named, even if another tier takes every path", async () => {
  using tree = new Tree({
    "versions.yaml": `tiers: { prd: ["prod/**"], dev: ["**"] }\n${
      oneRule("prd: 1.0.0, dev: 1.0.0")
    }`,
    "production/main.tf": moduleBlock("1.0.0"),
  });
  for (const command of ["check", "update"]) {
    assert.deepEqual(findings(await hclsemverJson(tree, [command])), [
      "warning empty-tier versions.yaml:1",
    ]);
  }
});

Deno.test("an entry whose value is commented out is invalid, and inherits nothing", async () => {
  for (const entry of ["prd: # 1.0.0", "prd: null", "prd: { version: }"]) {
    using tree = new Tree({
      "versions.yaml": `modules:\n- source: vpc\n  versions:\n    "*": 3.0.0\n    ${entry}\n`,
      "prd/main.tf": moduleBlock("1.0.0"),
    });
    const report = await hclsemverJson(tree);
    assert.deepEqual([findings(report), report.changes], [
      ["error invalid-version versions.yaml:5"],
      [],
    ]);
  }
});

Deno.test("a module whose source is not known is never passed over in silence", async () => {
  using tree = new Tree({
    "versions.yaml": oneRule('"*": 1.0.0'),
    "a.tf": moduleBlock("1.0.0"),
    "b.tf": moduleBlock("1.0.0", "${var.source}", "b"),
    "c.tf": 'module "c" {\n  source = var.source\n}\n',
  });
  for (const command of ["check", "update"]) {
    assert.deepEqual(findings(await hclsemverJson(tree, [command])).sort(), [
      "warning source-expression b.tf:3",
      "warning version-expression c.tf:2",
    ]);
  }
});

Deno.test("a rule for a tool that no file pins names the rule that was meant", async () => {
  for (
    const [section, file, hint] of [
      ["opentofu", "main.tf", /in \.tf files follows the "terraform" rule/],
      ["terraform", "main.tofu", /in \.tofu files follows the "opentofu" rule/],
      ["terragrunt", "main.tf", /^no terragrunt_version_constraint/],
    ] as const
  ) {
    using tree = new Tree({
      "versions.yaml": `${section}: { versions: { "*": 1.9.0 } }`,
      [file]: core("~> 1.9"),
    });
    const { diagnostics: [{ code, fix }] } = await hclsemverJson(tree, ["check"]);
    assert.equal(code, "unused-rule");
    assert.match(fix, hint);
  }
});
