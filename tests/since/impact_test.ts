import assert from "node:assert/strict";
import {
  call,
  type JsonUpgrade,
  needs,
  output,
  resource,
  Scene,
  sourceAt,
  summary,
  variable,
} from "../impact/support.ts";
import { findings, hclsemver, hclsemverJson } from "../support/cli.ts";
import { GitRepository } from "../support/git.ts";
import { testWith } from "../support/programs.ts";
import type { Files } from "../support/tree.ts";

/** 2.0.0 has the module in another folder, and has renamed its variable, output and resource. */
const RELEASES = {
  "v1.0.0": { "old/main.tf": variable("size") + output("id") + resource("a", "input = var.size") },
  "v1.1.0": { "old/main.tf": variable("size") + output("id") + resource("a", "input = var.size") },
  "v1.2.0": {
    "old/main.tf": variable("size") + needs("aws", "< 6.0") +
      'terraform {\n  required_version = "< 1.10"\n}\n',
  },
  "v2.0.0": {
    "new/main.tf": variable("length") + output("arn") + resource("b", "input = var.length"),
  },
};

const old = (name = "app", ref = "v1.0.0") => call(name, "  size = 1", ref, "old");
const moved = (from: string, to: string) => `moved {\n  from = ${from}\n  to   = ${to}\n}\n`;
const reads = (name: string) =>
  `resource "terraform_data" "r" {\n  input = module.app.${name}\n}\n`;

/** Commits `base` with no policy, writes `branch` over it, and judges the difference. */
async function judged(base: Files, branch: Record<string, string | null>, ...runs: string[][]) {
  using scene = await Scene.of(RELEASES, {});
  using repository = await GitRepository.create();
  await repository.commit(base);
  for (const [name, text] of Object.entries(branch)) {
    if (text === null) Deno.removeSync(repository.path(name), { recursive: true });
    else repository.write({ [name]: text });
  }
  const args = ["impact", "-since", "main"];
  const report = await hclsemverJson(repository, args, scene.env);
  const texts: string[] = [];
  for (const more of runs) {
    const { stdout, stderr } = await hclsemver(repository, [...args, ...more], scene.env);
    texts.push(stdout + stderr);
  }
  const upgrades: JsonUpgrade[] = report.upgrades;
  const byUser = upgrades.map((one) => [one.user.replace(/\/[^/]*$/, ""), summary(one)]);
  return { report, upgrades, texts, byUser: Object.fromEntries(byUser) };
}

function inEach(folders: string[], text: string): Files {
  return Object.fromEntries(folders.map((folder) => [`${folder}/main.tf`, text]));
}

testWith(
  ["git"],
  "a finished migration passes, and a half-finished one shows what is left",
  async () => {
    const next = call("app", "  length = 1", "v2.0.0", "new");
    const saved = moved("module.app.terraform_data.a", "module.app.terraform_data.b");
    const { report, byUser, texts } = await judged(
      {
        ...inEach(["bare", "folder", "unmoved", "finished", "same"], old()),
        "reads/main.tf": old() + reads("id"),
      },
      {
        "bare/main.tf": old("app", "v2.0.0"),
        "folder/main.tf": call("app", "  size = 1", "v2.0.0", "new") + saved,
        "reads/main.tf": next + saved + reads("id"),
        "unmoved/main.tf": next,
        "finished/main.tf": saved,
        "finished/app.tf": `\n\n${next}`,
        "same/main.tf": call("app", "  size = 2", "v1.0.0", "old"),
      },
      ["finished", "-format", "markdown"],
      ["same"],
    );
    assert.equal(report.exit, 1);
    assert.deepEqual(byUser, {
      bare: "breaks, invalid-configuration old",
      finished: "compatible",
      folder: "breaks, unknown-argument size, missing-argument length",
      reads: "breaks, unknown-output id",
      unmoved: "review, resource-removed terraform_data.a",
    });
    const finished = report.upgrades.find(({ file }: JsonUpgrade) => file === "finished/app.tf");
    assert.deepEqual(finished.plan, { add: [], change: [], destroy: [], unsure: [] });
    assert.deepEqual([finished.from, finished.to, report.since.ref], ["v1.0.0", "v2.0.0", "main"]);
    assert.match(texts[0]!, /Judged 1 call.* 1 compatible/);
    assert.match(
      texts[1]!,
      /^Nothing to judge in .*no version that differs from main \(\w{7}\)\n$/,
    );
  },
);

testWith(
  ["git"],
  "calls are matched by root and address, wherever the version is defined",
  async () => {
    const viaLocal = call("app", "  size = 1", "${local.ref}", "old");
    const unit =
      `include "root" {\n  path = find_in_parent_folders("root.hcl")\n}\ninputs = { size = 1 }\n`;
    const wrapper = (folder: string) => `module "wrap" {\n  source = "../modules/${folder}"\n}\n`;
    const rest = resource("one") + resource("two") + resource("three");
    const { byUser, report } = await judged({
      "local/main.tf": viaLocal,
      "local/versions.tf": 'locals {\n  ref = trimspace(file("../ref.txt"))\n}\n',
      "ref.txt": "v1.0.0\n",
      "units/root.hcl": `terraform {\n  source = "${sourceAt("v1.0.0", "old")}"\n}\n`,
      "units/a/terragrunt.hcl": unit,
      "modules/one/main.tf": old(),
      "modules/two/main.tf": old("app", "v1.1.0"),
      "switched/main.tf": wrapper("one"),
      "stays/main.tf": wrapper("one"),
      "ahead/main.tf": wrapper("two"),
      "before/main.tf": old() + rest,
      ...inEach(["relabelled", "unsaved"], old()),
      "swapped/main.tf": old("a") + old("b", "v1.1.0"),
      "vendored/main.tf": 'module "app" {\n  source = "./app"\n  size = 1\n}\n',
      "vendored/app/main.tf": RELEASES["v1.0.0"]["old/main.tf"],
    }, {
      "ref.txt": "v1.1.0\n",
      "units/root.hcl": `terraform {\n  source = "${sourceAt("v1.1.0", "old")}"\n}\n`,
      "switched/main.tf": wrapper("two"),
      "before": null,
      "after/main.tf": old("app", "v1.1.0") + rest,
      "relabelled/main.tf": old("web", "v1.1.0") + moved("module.app", "module.web"),
      "unsaved/main.tf": old("web", "v1.1.0"),
      "swapped/main.tf": old("b", "v1.1.0") + old("a"),
      "vendored/main.tf": old("app", "v1.1.0"),
      "vendored/app": null,
      "added/main.tf": old("other", "v2.0.0"),
    });
    assert.deepEqual(byUser, {
      "after": "compatible",
      "local": "compatible",
      "modules/two": "compatible",
      "relabelled": "compatible",
      "units/a": "compatible",
      "unsaved": "review, resource-removed terraform_data.a",
      "vendored": "compatible",
    });
    assert.deepEqual([report.exit, report.upgrades.length, findings(report)], [0, 7, []]);
  },
);

testWith(["git"], "a downgrade is named", async () => {
  const { byUser, texts } = await judged({ "a/main.tf": old("app", "v1.1.0") }, {
    "a/main.tf": old(),
  }, []);
  assert.deepEqual(byUser, { a: "review, downgrade app" });
  assert.match(texts[0]!, /is a downgrade from v1\.1\.0/);
});

testWith(
  ["git"],
  "providers and core are judged, also when only a lock or version file differs",
  async () => {
    const lock = (version: string) =>
      `provider "registry.terraform.io/hashicorp/aws" {\n  version = "${version}"\n}\n`;
    const root = (constraint: string) => old("app", "v1.2.0") + needs("aws", constraint);
    const { report, texts } = await judged(
      {
        ...inEach(["lock", "down", "tools/root", "same"], root(">= 5.0")),
        "pin/main.tf": root("5.1.0"),
        "lock/.terraform.lock.hcl": lock("5.1.0"),
        "down/.terraform.lock.hcl": lock("5.2.0"),
        "tools/.terraform-version": "1.9.0\n",
      },
      {
        "pin/main.tf": root("6.0.0"),
        "lock/.terraform.lock.hcl": lock("6.0.0"),
        "down/.terraform.lock.hcl": lock("5.1.0"),
        "tools/.terraform-version": "1.11.0\n",
      },
      ["down"],
      ["-dir", "tools/root"],
    );
    const rows = report.providerUpgrades.map((one: Record<string, string>) =>
      `${one.root} ${one.source} ${one.from} ${one.to} ${one.verdict}`
    );
    assert.deepEqual([report.exit, report.upgrades, rows], [1, [], [
      "down hashicorp/aws 5.2.0 5.1.0 compatible",
      "lock hashicorp/aws 5.1.0 6.0.0 breaks",
      "pin hashicorp/aws 5.1.0 6.0.0 breaks",
      "tools/root terraform 1.9.0 1.11.0 breaks",
    ]]);
    assert.match(texts[0]!, /downgrade/);
    assert.doesNotMatch(texts[0]!, /6\.0\.0/);
    assert.match(texts[1]!, /constraint-conflict/);
  },
);

testWith(
  ["git"],
  "what could not be compared is said, and an old fault elsewhere is not",
  async () => {
    const computed = call("app", "  size = 1", "${data.external.ref.result.tag}", "old");
    const marked = (version: string) =>
      `locals {\n  tf = "${version}" # hclsemver:pin terraform\n}\n`;
    const { report, byUser } = await judged({
      "untouched/main.tf": "module {",
      "mended/main.tf": old().slice(0, -2),
      ...inEach(["broken", "hidden", "absent"], old()),
      "split/main.tf": old() + old("gone").replaceAll("acme/app", "acme/gone"),
      "computed/main.tf": computed,
    }, {
      "mended/main.tf": old("app", "v1.1.0"),
      "broken/main.tf": old("app", "v1.1.0").slice(0, -2),
      "hidden/main.tf": computed,
      "absent/main.tf": old("app", "v9.0.0"),
      "split/main.tf": old("app", "v1.1.0") + old("more", "v1.1.0"),
      "computed/other.tf": resource("a"),
    });
    assert.deepEqual(byUser, { absent: "unknown", hidden: "unknown", split: "compatible" });
    assert.deepEqual(findings(report), [
      "error syntax broken/main.tf:1",
      "error upgrade-unknown mended/main.tf:2",
      "warning upgrade-unknown split/main.tf:6",
      "warning upgrade-unknown split/main.tf",
      "warning version-expression computed/main.tf:2",
    ]);

    const policy = { "versions.yaml": 'files: ["*.tf"]\n' };
    const marker = await judged({ ...policy, "main.tf": marked("1.9.0") }, {
      "main.tf": marked("1.10.0"),
    }, ["-latest"]);
    assert.deepEqual(findings(marker.report), ["warning upgrade-unknown main.tf:2"]);
    assert.match(marker.texts[0]!, /-since does not go with -latest/);
  },
);
