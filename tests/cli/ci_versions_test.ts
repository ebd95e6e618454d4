// The versions that CI runs, which are read with no marker.
import assert from "node:assert/strict";
import { findings, hclsemverJson } from "../support/cli.ts";
import { assertUpdates } from "../support/marked_updates.ts";
import { Tree } from "../support/tree.ts";

const FILES = 'files: [".github/**", "**/*Dockerfile*", "**/*.{yml,yaml,toml}"]\n';
const POLICY = FILES + 'terraform: { versions: { "*": "1.10.5" } }\n' +
  'opentofu: { versions: { "*": "1.10.1" } }\nterragrunt: { versions: { "*": "0.80.0" } }\n';
const TIERED = FILES + "tiers: { dev: ['**/*-dev.yml'], prd: ['**/*-prd.yml'] }\n" +
  'terraform: { versions: { dev: "1.11.0", prd: "1.10.5" } }\n';
const setup = (version: string) =>
  "jobs:\n  a:\n    steps:\n      - uses: hashicorp/setup-terraform@v3\n        with:\n" +
  `          terraform_version: ${version}\n`;

Deno.test("the inputs of the setup actions are pins, also through env, inputs and aliases", () =>
  assertUpdates({
    "versions.yaml": POLICY,
    ".github/workflows/a.yml": `\ufeffname: é ✓ 1.5.7
on:
  workflow_call:
    inputs:
      tofu: { default: "[1.6.0|1.10.1]" }
env:
  TF: [1.5.7|1.10.5]
  SHADOWED: 1.5.7
  TG: &tg 'v[0.50.0|0.80.0]'
  TOFU: \${{ inputs.tofu }}
jobs:
  a:
    env:
      SHADOWED: [1.9|"1.10"]
      CHAIN: \${{ env.TF }}
    steps:
      - uses: HashiCorp/setup-terraform@0123abc # v3.1.2
        with: { terraform_version: "\${{env.CHAIN}}" }
      - with:
          terraform_version: \${{ env['SHADOWED'] }}
        uses: hashicorp/setup-terraform@v3
      - uses: opentofu/setup-opentofu@v1
        with:
          tofu_version: \${{ env.TOFU }}
      - uses: gruntwork-io/terragrunt-action@v2
        with:
          tg_version: *tg
          tf_version: [1.9|1.10].x
          tofu_version: "[1.8|1.10]"
      - uses: someone/setup-terraform@v1
        with:
          terraform_version: 1.5.7
      - run: |
          - uses: hashicorp/setup-terraform@v3
            with:
              terraform_version: 1.5.7
`,
    ".github/actions/b/action.yml":
      "runs:\r\n  steps:\r\n  - uses: hashicorp/setup-terraform@v3\r\n" +
      "    with:\r\n      terraform_version: [1.5.7|1.10.5]\r\n",
    ...Object.fromEntries(
      ["latest", "~1.5.0", "'<1.6.0'", "${{ env.UNSET }}", "1.12.0", "1.5.7 # hclsemver:ignore"]
        .map((version, at) => [`.github/workflows/stays${at}.yml`, setup(version)]),
    ),
    "unlisted.txt": setup("1.5.7"),
  }));

Deno.test("the tags of the official images are pins", () =>
  assertUpdates({
    "versions.yaml": POLICY,
    "Dockerfile": `ARG TF="[1.5.7|1.10.5]"
ARG OTHER=1.5.7
# FROM hashicorp/terraform:1.5.7
FROM hashicorp/terraform:\${TF} AS a
from --platform=linux/amd64 public.ecr.aws/hashicorp/terraform:[1.9|1.10]
FROM hashicorp/terraform:1.5.7@sha256:0abc
FROM hashicorp/terraform:light
FROM not-hashicorp/terraform:1.5.7
FROM alpine/terragrunt:1.5.7
COPY --link --from=ghcr.io/opentofu/opentofu:[1.8.0|1.10.1]-minimal /tofu /tofu
`,
    ".gitlab-ci.yml": `image:
  name: "hashicorp/terraform:[1.5.7|1.10.5]"
a: { image: "ghcr.io/opentofu/opentofu:[1.8|1.10]", script: !reference [b, c] }
---
container: hashicorp/terraform:[1.9|1.10]
about: hashicorp/terraform:1.5.7
`,
  }));

Deno.test("an Atlantis project has the tier of its dir or its workspace", () =>
  assertUpdates({
    "versions.yaml": TIERED + 'opentofu: { versions: { dev: "1.9.0" } }\n',
    "infra/atlantis.yaml": `projects:
  - { dir: ./envs/dev, terraform_version: "v[1.5.7|1.11.0]" }
  - dir: app
    workspace: PRD
    terraform_version: [1.5.7|1.10.5] # hclsemver:pin terraform
  - { dir: dev, terraform_distribution: opentofu, terraform_version: [1.6.0|1.9.0] }
  - &shared
    dir: dev/db
    terraform_version: [1.5.7|1.10.5]
  - <<: *shared
    dir: prd/db
  - { dir: dev, workspace: prd, terraform_version: [1.5.7|1.10.5] }
`,
  }, [
    "warning shared-definition infra/atlantis.yaml:9",
    "warning shared-definition infra/atlantis.yaml:12",
  ]));

Deno.test("a marker can name its tier, and one at fault keeps CI's version too", () =>
  assertUpdates({
    "versions.yaml": TIERED,
    "a-dev.yml": setup("[1.5.7|1.10.5] # hclsemver:pin terraform tier=PRD"),
    "b.yml": "# hclsemver:pin tier=dev terraform\nv: [1.5.7|1.11.0]\n",
    "c-dev.yml": setup("1.5.7 # hclsemver:pin terraform tier=prod"),
    "d-dev.yml": setup("1.5.7 # hclsemver:pin terraform tier=dev tier=prd"),
  }, ["error invalid-marker c-dev.yml:6", "error invalid-marker d-dev.yml:6"]));

Deno.test("a marked number gets quotes where 1.10 would be read as 1.1", () =>
  assertUpdates({
    "versions.yaml": POLICY,
    "a.yml": `a: [1.9|"1.10"] # hclsemver:pin terraform
b: "[1.9|1.10]" # hclsemver:pin terraform
c: tf-[1.9|1.10] # hclsemver:pin terraform
d: |
  version: [1.9|1.10] # hclsemver:pin terraform
`,
    "template.yml": '{{ if .a }}: {{\n- v: [1.9|"1.10"] # hclsemver:pin terraform\n',
    "a.toml": 'v = [1.9|"1.10"] # hclsemver:pin terraform\n',
    "Dockerfile": "# hclsemver:pin terraform\nENV V=[1.9|1.10]\n",
  }));

Deno.test("a marked bound that would exclude the target is an error", () =>
  assertUpdates({
    "versions.yaml": POLICY,
    "Dockerfile": [
      "> 1.9.8",
      "tf>1.9.8",
      "< 1.9.8",
      "!= 1.9.8",
      "<v>[1.9.8|1.10.5]</v>",
      "a => [1.9.8|1.10.5]",
    ]
      .map((line) => `${line} # hclsemver:pin terraform\n`).join(""),
  }, [1, 2, 3, 4].map((line) => `error invalid-marker Dockerfile:${line}`)));

Deno.test("check counts the pins that no target reaches, and names what it cannot read", async () => {
  using tree = new Tree({
    "versions.yaml": TIERED,
    ...Object.fromEntries([..."abcde"].map((name) => [`${name}.yml`, setup("1.5.7")])),
    "ignored.yml": setup("1.5.7 # hclsemver:ignore"),
    "broken.yml": setup("1.5.7") + "]\n",
    "a-dev.yml": setup("1.20"),
    "a-prd.yml": setup("1.10.5"),
  });
  const report = await hclsemverJson(tree, ["check"]);
  assert.deepEqual(findings(report).filter((one) => !one.includes("empty-tier")).sort(), [
    "error invalid-constraint a-dev.yml:6",
    "warning no-target a.yml:6",
    "warning syntax broken.yml:7",
  ]);
  assert.equal(
    report.diagnostics.find(({ code }: { code: string }) => code === "no-target").message,
    "no target reaches 5 pins of terraform in no tier: a.yml:6, b.yml:6, c.yml:6 and 2 more",
  );
});
