import assert from "node:assert/strict";
import { deniedFindings } from "../../src/checks/denied_findings.ts";
import { fileChanges, reasonsIn } from "../../src/plan/outcome.ts";
import { RuleIndex } from "../../src/policy/rule_index.ts";
import { decode, planTree, policyOf, treeOf } from "../support/in_memory.ts";
import { moduleBlock, oneRule, providerBlock, sourceBlock } from "../support/samples.ts";

const ref = (text: string) => sourceBlock(`github.com/acme/vpc?ref=${text}`);
const entry = (version: string, tag: string) =>
  oneRule(`"*": { version: "${version}", tag: "${tag}" }`, "vpc");

/** `«old|new»` marks what an update changes. It returns the warnings. A folder is a tier. */
function updates(marked: string | Record<string, string>, policy: string): string[] {
  const files = typeof marked === "string" ? { "main.tf": marked } : marked;
  const [before, after] = ["$1", "$2"].map((side) =>
    Object.fromEntries(
      Object.entries(files).map((
        [path, text],
      ) => [path, text.replace(/«([^|]*)\|([^»]*)»/g, side)]),
    )
  );
  const [first, second] = [before!, after!].map((texts) => {
    const tree = treeOf(texts, (path) => /^(\w+)\//.exec(path)?.[1] ?? null);
    const outcomes = planTree(tree, new RuleIndex(policyOf(policy).rules));
    const written = fileChanges(outcomes).map(({ path, after }) => [path, decode(after)]);
    assert.deepEqual({ ...texts, ...Object.fromEntries(written) }, after);
    return reasonsIn(outcomes).map(({ code, message }) => `${code}: ${message}`);
  });
  return first!.length > 0 ? first! : second!;
}

Deno.test("update writes the entry's tag, with or without a v", () => {
  updates(ref("v«1.4.2|1.5»"), entry("1.5", "v1.5"));
  updates(ref("«0.26.0|v1.1.0»&depth=1"), entry("1.1.0", "v1.1.0"));
  updates(ref("«v0.26.0|1.1.0»"), entry("~> 1.1", "1.1.0"));
  updates(ref("vpc%2F«V1.0.0|v2.0.0%2Bb1»"), entry("2.0.0", "vpc/v2.0.0+b1"));
  updates(ref("refs/tags/«4.8|v4.9.0»"), entry("4.9.0", "v4.9.0"));
  updates(ref("«3|v4»"), entry("4.2.0", "v4.2.0"));
  updates(ref("v1.5«.0|»"), entry("1.5", "v1.5"));
  updates(ref("v1.6.0"), entry("1.5", "v1.5"));
  updates({
    "main.tf.json": '{"module": {"a": {"source": "github.com/acme/vpc?ref=«\\u00761.0.0|1.5»"}}}',
  }, entry("1.5", "1.5"));
});

Deno.test("a tag is for refs alone, and only for those with its prefix", () => {
  const policy = entry("1.5", "v1.5");
  updates(moduleBlock("«1.0.0|1.5.0»"), policy);
  updates(sourceBlock("https://example.com/vpc-«1.0.0|1.5.0».zip"), policy);
  updates({
    "terragrunt.hcl": 'terraform { source = "tfr:///acme/vpc/aws?version=«1.0.0|1.5.0»" }',
  }, policy);
  assert.match(updates(ref("db/v1.0.0"), policy)[0]!, /^inexact-target.*another prefix/);
});

Deno.test("a tag that is not the entry's version is reported, and not used", () => {
  const problems = (policy: string) =>
    policyOf(policy).diagnostics.map(({ severity, message }) => `${severity}: ${message}`);
  assert.deepEqual(problems(entry("1.6.0", "v1.5")), [
    'warning: the tag "v1.5" is not used: the version is "1.6.0"',
  ]);
  updates(ref("v«1.0.0|1.6.0»"), entry("1.6.0", "v1.5"));
  assert.match(problems(entry("1.6.0", "main"))[0]!, /^error: .*names no version/);
  updates(ref("v1.0.0"), entry("1.6.0", "main"));
  assert.match(
    problems("terraform: { versions: { a: { version: 1.9, tag: v1.9 } } }")[0]!,
    /only a module/,
  );
});

Deno.test("a v is added or removed where the version is defined, if it is there", () => {
  const local = (value: string) => `locals { v = "${value}" }\n`;
  updates(local("«0.26.0|v1.1.0»") + ref("${local.v}"), entry("1.1.0", "v1.1.0"));
  updates(local("«v0.26.0|1.1.0»") + ref("${local.v}"), entry("1.1.0", "1.1.0"));
  updates(local("«0.26.0|1.5»") + ref("v${local.v}"), entry("1.5", "v1.5"));
  assert.match(
    updates(local("0.26.0") + ref("v${local.v}"), entry("1.1.0", "1.1.0"))[0]!,
    /^computed-version: .*should be "1.1.0", but its "v" is written apart from the number at main.tf:1/,
  );
  const both = ref("${local.v}") + ref("v${local.v}").replace('"vpc"', '"other"');
  assert.match(updates(local("0.26.0") + both, entry("1.1.0", "v1.1.0"))[0]!, /^shared-definition/);
  updates({
    "terragrunt.hcl":
      'locals { v = yamldecode(file("v.yaml")).vpc }\nterraform { source = "github.com/acme/vpc?ref=${local.v}" }',
    "v.yaml": 'vpc: «v1.4.2|"1.10"»\n',
  }, entry("1.10", "1.10"));
});

Deno.test("tiers that share a definition get a spelling that the policy names", () => {
  const unit = 'include "a" { path = "../root.hcl" }\n';
  const files = (version: string) => ({
    "root.hcl": `terraform { source = "github.com/acme/vpc?ref=${version}" }`,
    "dev/terragrunt.hcl": unit,
    "prd/terragrunt.hcl": unit,
  });
  updates(files("«v1.0.0|1.5»"), oneRule("dev: 1.5.0, prd: { version: 1.5, tag: 1.5 }", "vpc"));
  updates(files("«1.0.0|v1.5»"), oneRule("dev: 2.0.0, prd: { version: 1.5, tag: v1.5 }", "vpc"));
  updates(files("«1.0.0|1.2.0»"), oneRule("dev: { version: 1.5, tag: v1.5 }, prd: 1.2.0", "vpc"));
});

const denying = (target: string, denied: string, source = "vpc", section = "modules") =>
  `${
    oneRule(`"*": "${target}"`, source, section)
  }    deny: [{ version: "${denied}", reason: it leaks }]\n`;

Deno.test("update writes no denied version, and no range that starts at one", () => {
  for (
    const pin of [moduleBlock("1.0.0"), moduleBlock("~> 1.0"), moduleBlock("<= 1.0"), ref("v1.0.0")]
  ) {
    for (const target of ["2.1.0", "~> 2.1"]) {
      const warnings = updates(pin, denying(target, "2.1.0"));
      assert.match(warnings[0]!, /^denied-version: .*2.1.0 is denied: it leaks/);
    }
  }
  updates(moduleBlock("~> «1.0|2.1, >= 2.1.1»"), denying("2.1.1", "2.1.0"));
  updates(moduleBlock("«2.1.0|2.1.1»"), denying("2.1.1", "2.1.0"));
  updates(moduleBlock(">= 1.0, <= «1.4|2.1»"), denying("2.1.0", "< 1.2"));
  updates(moduleBlock("1.0.0"), `${oneRule('"*": 2.0.0')}  - { source: "acme/.*", deny: [2.0.0] }`);
});

Deno.test("check names the exact pins and the targets that are denied", () => {
  const found = (text: string, yaml: string) => {
    const policy = policyOf(yaml);
    return deniedFindings(treeOf({ "main.tf": text }).pins, policy, new RuleIndex(policy.rules))
      .map(({ severity, file, line, message }) => `${severity} ${file}:${line} ${message}`);
  };
  assert.deepEqual(
    found(providerBlock("= 5.86.0"), denying("~> 5.86", "5.86.0", "aws", "providers")),
    [
      'error versions.yaml:3 the target "~> 5.86" of "aws" starts at 5.86.0, which is denied: it leaks',
      'error main.tf:5 provider "aws" is at "= 5.86.0", which is denied: it leaks',
    ],
  );
  const pins = [
    ref("v2.0.0"),
    ref("v2"),
    moduleBlock("~> 2.0"),
    `# hclsemver:ignore\n${ref("v2.0.0")}`,
  ];
  assert.deepEqual(pins.map((pin) => found(pin, denying("3.0.0", "2.x")).length), [1, 0, 0, 0]);
  const narrow = `${oneRule('"*": 2.0.0', "acme/.*")}  - { source: acme/vpc/aws, deny: [2.0.0] }`;
  assert.match(
    found(moduleBlock("1.0.0"), narrow)[0]!,
    /versions.yaml:3 .* is denied at versions.yaml:4/,
  );
});
