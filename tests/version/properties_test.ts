import assert from "node:assert/strict";
import {
  admits,
  admitsNothing,
  type Constraint,
  type Kind,
  parseConstraint,
} from "../../src/version/constraint.ts";
import { decide } from "../../src/version/decide.ts";
import { compareFloors } from "../../src/version/range.ts";
import { lowestFirst, parseTarget, STRATEGIES } from "../../src/version/target.ts";
import { translate } from "../../src/version/translate.ts";
import { parseVersion } from "../../src/version/version.ts";
import { testWith } from "../support/programs.ts";
import { Random, scaled } from "../support/random.ts";
import { runTerraform } from "../support/terraform.ts";
import { Tree } from "../support/tree.ts";
import { generatedConstraint } from "./generated_constraints.ts";

function* changes(count: number) {
  for (let seed = 0; seed < count; seed++) {
    const random = new Random(seed);
    const kind = random.pick<Kind>(["module", "provider", "core"]);
    const target = parseTarget(generatedConstraint(random), random.pick(STRATEGIES), kind);
    const existing = random.below(10) > 0 ? generatedConstraint(random) : null;
    if ("rejected" in target) continue;
    const decision = decide(existing, target);
    if (decision.status !== "changed") continue;
    const story =
      `${kind}, ${target.strategy}: ${existing} under ${target.text} gave ${decision.to}`;
    yield { kind, target, existing, to: decision.to, story };
  }
}

Deno.test("a decision never lowers a floor, is valid for its kind, and is stable", () => {
  let count = 0;
  for (const { kind, target, existing, to, story } of changes(scaled(60_000))) {
    const written = parseConstraint(to, kind);
    assert.ok("range" in written, story);
    assert.notEqual(decide(to, target).status, "changed", story);
    count++;
    if (existing === null) continue;
    const sides = lowestFirst(translate(existing, kind) as Constraint[]);
    assert.ok(compareFloors(written.range.floor, sides[0]!.range.floor) >= 0, story);
    assert.ok(!admitsNothing(written) || sides.some(admitsNothing), story);
  }
  assert.ok(count > scaled(10_000));
});

testWith(["terraform"], "Terraform accepts the constraints that are written", async () => {
  const written = Map.groupBy(changes(3000), ({ kind }) => kind);
  const each = (kind: Kind, block: (to: string, at: number) => string) =>
    [...new Set(written.get(kind)!.map(({ to }) => to))].map(block).join("\n");
  const files = (extra: string) => ({
    "modules.tf": each(
      "module",
      (to, at) => `module "m${at}" {\n source = "example.com/a/b/c"\n version = "${to}"\n}`,
    ),
    "providers.tf": `terraform {\n required_providers {\n${
      each("provider", (to, at) => `p${at} = { version = "${to}" }`)
    }\n${extra}\n}\n}`,
    "core.tf": each("core", (to) => `terraform { required_version = "${to}" }`),
  });
  // Modules are not installed, so `validate` fails either way: only its complaints tell.
  const complaints = async (extra: string) => {
    using tree = new Tree(files(extra));
    const { stdout } = await runTerraform(tree.root, ["validate", "-json"]);
    return JSON.parse(stdout).diagnostics.filter(({ summary }: { summary: string }) =>
      /^Invalid/.test(summary)
    );
  };
  assert.deepEqual(await complaints(""), []);
  assert.equal((await complaints('bad = { version = "^1.0" }')).length, 1);
});

testWith(["terraform"], "a provider constraint selects what Terraform selects", async () => {
  const versions = [
    "0.1.0",
    "0.2.2",
    "1.0.0",
    "1.1.2",
    "1.2.0",
    "2.0.0-rc.1",
    "2.0.0",
    "2.2.1",
    "3.1.0",
  ];
  const constraints = [
    "~> 1",
    "~> 0",
    "~> 1.1",
    "~> 1.1.0",
    "1.2",
    "<= 1.2",
    "> 2",
    "2.0.0-rc.1",
    "2.0.0-rc.1, < 2.0.0",
    ">= 2.0.0-rc.1, < 2.1",
    "~> 1.0, != 1.2.0",
  ];
  const platform = `${Deno.build.os}_${Deno.build.arch === "x86_64" ? "amd64" : "arm64"}`;
  using tree = new Tree({
    "root/main.tf": `terraform {\n required_providers {\n${
      constraints.map((text, at) => `p${at} = { version = "${text}" }\n`).join("")
    }}\n}`,
    ...Object.fromEntries(
      constraints.flatMap((_, at) =>
        versions.map((
          version,
        ) => [
          `mirror/registry.terraform.io/hashicorp/p${at}/${version}/${platform}/terraform-provider-p${at}`,
          "",
        ])
      ),
    ),
  });
  const { code, stdout, stderr } = await runTerraform(tree.path("root"), [
    "init",
    `-plugin-dir=${tree.path("mirror")}`,
  ]);
  assert.equal(code, 0, stderr);
  constraints.forEach((text, at) => {
    const constraint = parseConstraint(text, "provider") as Constraint;
    const ours = versions.findLast((version) => admits(constraint, parseVersion(version)!));
    assert.ok(stdout.includes(`Installing hashicorp/p${at} v${ours}...`), text);
  });
});
