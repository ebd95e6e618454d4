// No edit leaves a pipeline with a version that its roots refuse.
import { assertUpdates } from "../support/marked_updates.ts";

const policy = (versions: string) =>
  "files: ['*.yml', atlantis.yaml]\ntiers: { dev: ['*-dev.yml'], prd: [] }\n" +
  `var_files: ['*.tfvars']\nterraform: { versions: { ${versions} } }\ncheck: { unused-rule: off }\n`;
const DEV_FIRST = policy('"*": "1.9.8", dev: "1.10.5"');
const root = (version: string) =>
  `terraform {\n  required_version = "${version}"\n  backend "local" {}\n}\n`;
const image = (version: string) => `image: hashicorp/terraform:${version}\n`;

Deno.test("a project's version stays while its root does not admit the new one", () =>
  assertUpdates({
    "versions.yaml": DEV_FIRST,
    "app/main.tf": root("~> 1.9.0"),
    "app/dev.tfvars": "",
    "app/prd.tfvars": "",
    "dev/main.tf": root("[1.9.8|1.10.5]"),
    "atlantis.yaml": "projects:\n- { dir: app, workspace: dev, terraform_version: 1.9.8 }\n" +
      "- { dir: dev, terraform_version: [1.9.8|1.10.5] }\n",
  }, ["warning shared-definition app/main.tf:2"]));

Deno.test("a root stays while the only pipeline would be too old for it", async () => {
  const files = (version: string) => ({
    "dev/main.tf": root(version),
    "prd/main.tf": root("1.9.8"),
  });
  await assertUpdates(
    { "versions.yaml": DEV_FIRST, ...files("1.9.8"), "ci.yml": image("1.9.8") },
    ["warning tool-version-conflict dev/main.tf:2"],
  );
  await assertUpdates({
    "versions.yaml": DEV_FIRST,
    ...files("[1.9.8|1.10.5]"),
    "ci.yml": image("1.9.8"),
    "own.yml": image("[1.9.8|1.10.5] # hclsemver:pin terraform tier=dev"),
  });
});

Deno.test("a tier's pipeline stays while the root that all tiers share does", () =>
  assertUpdates({
    "versions.yaml": DEV_FIRST,
    "main.tf": root("1.9.8"),
    "prd/a.tf": "",
    "ci-dev.yml": image("1.9.8"),
  }, ["warning tool-version-conflict ci-dev.yml:1"]));
