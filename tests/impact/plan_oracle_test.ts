// Real Terraform applies the old version of generated modules and plans the new one. `impact` has
// to predict that plan.
import assert from "node:assert/strict";
import { testWith } from "../support/programs.ts";
import { Random } from "../support/random.ts";
import { runTerraform } from "../support/terraform.ts";
import { type Files, Tree } from "../support/tree.ts";
import { generatedUpgrade, ROOT, ROOT_VARIABLES } from "./generated_upgrade.ts";
import { call, Scene } from "./support.ts";

/** A longer run: `IMPACT_PLANS=600 deno test -A tests/impact/plan_oracle_test.ts`. */
const CASES = Number(Deno.env.get("IMPACT_PLANS") ?? 50);
/** Terraform's time grows faster than the size of a root. */
const CALLS_IN_A_ROOT = 25;

type Case = ReturnType<typeof generatedUpgrade> & { name: string };

/** A replacement is a change, since `impact` cannot tell it from an update. */
const LISTS: Record<string, string> = { create: "add", delete: "destroy", forget: "forget" };

/** By the name of each call: what Terraform does to each address in it. */
async function plannedBy(cases: Case[]): Promise<Map<string, Map<string, string>>> {
  const version = (side: "before" | "after"): Files => ({
    ...Object.assign({}, ...cases.map((one) => one[side])),
    "main.tf": ROOT +
      cases.map(({ name, body }) => `module "${name}" {\n  source = "./${name}"\n${body}\n}\n`)
        .join(""),
    "terraform.tfvars.json": JSON.stringify(ROOT_VARIABLES),
  });
  const run = async (tree: Tree, ...args: string[]) => {
    const { code, stdout, stderr } = await runTerraform(tree.root, args);
    assert.equal(code, 0, stderr);
    return stdout;
  };
  using old = new Tree(version("before"));
  await run(old, "get");
  await run(old, "apply", "-auto-approve");
  using next = new Tree({
    ...version("after"),
    "terraform.tfstate": old.read("terraform.tfstate"),
  });
  await run(next, "get");
  await run(next, "plan", "-out=plan");
  const planned = new Map(cases.map(({ name }) => [name, new Map<string, string>()]));
  const { resource_changes } = JSON.parse(await run(next, "show", "-json", "plan"));
  for (const { address, change: { actions } } of resource_changes) {
    const [, name, relative] = /^module\.(\w+)\.?(.*)/.exec(address) ?? [];
    if (name && actions[0] !== "no-op") {
      planned.get(name)!.set(relative!, LISTS[actions] ?? "change");
    }
  }
  return planned;
}

testWith(["terraform", "git"], "the plan is the one that Terraform makes", async () => {
  const cases = Array.from({ length: CASES }, (_, seed): Case => (
    { name: `m${seed}`, ...generatedUpgrade(new Random(seed), `m${seed}`) }
  ));
  using scene = await Scene.of({
    "v1.0.0": Object.assign({}, ...cases.map(({ before }) => before)),
    "v2.0.0": Object.assign({}, ...cases.map(({ after }) => after)),
  }, {
    "main.tf": ROOT + cases.map(({ name, body }) => call(name, body, "v1.0.0", name)).join(""),
  });
  const upgrades = new Map((await scene.upgrades()).map((one) => [one.name, one]));
  const faults: string[] = [];
  const counts = { exact: 0, unsure: 0, empty: 0, emptyAndKnown: 0, withDestroy: 0 };
  for (let at = 0; at < CASES; at += CALLS_IN_A_ROOT) {
    const some = cases.slice(at, at + CALLS_IN_A_ROOT);
    const planned = await plannedBy(some);
    for (const { name, body, before, after, hasUnknowns } of some) {
      const { plan, verdict, findings } = upgrades.get(name)!;
      const theirs = planned.get(name)!;
      const ours = new Map(
        (["add", "change", "destroy"] as const).flatMap((list) =>
          plan[list].map(({ address }) => [address, list])
        ),
      );
      const covers = (address: string) => (one: { address: string }) =>
        new RegExp(`^${RegExp.escape(one.address).replaceAll("\\[\\*\\]", "\\[[^\\]]+\\]")}$`).test(
          address,
        );
      const actions = [...theirs.values()];
      const wrong = [
        ...[...ours].filter(([address, list]) => theirs.get(address) !== list).map((one) =>
          `false ${one}`
        ),
        ...[...theirs].filter(([address]) =>
          !ours.has(address) && !plan.unsure.some(covers(address))
        )
          .map((one) => `missed ${one}`),
        ...verdict === "breaks" || verdict === "unknown" ? [verdict] : [],
        ...actions.includes("destroy") && !findings.some(({ code }) => code === "resource-removed")
          ? ["no finding"]
          : [],
        // With known arguments, the only doubt is about what depends on another resource.
        ...plan.unsure.filter(({ reason }) =>
          !hasUnknowns && !/terraform_data\.|removed block/.test(reason)
        )
          .map(({ address }) => `unsure ${address}`),
      ];
      if (wrong.length > 0) {
        faults.push(
          [name, ...wrong, JSON.stringify([plan, findings]), body, JSON.stringify([before, after])]
            .join("\n"),
        );
      }
      counts[plan.unsure.length === 0 ? "exact" : "unsure"]++;
      counts.empty += Number(theirs.size === 0);
      counts.emptyAndKnown += Number(theirs.size === 0 && plan.unsure.length === 0);
      counts.withDestroy += Number(actions.includes("destroy"));
    }
  }
  if (Deno.env.has("IMPACT_PLANS")) console.log(counts, `${faults.length} differ`);
  assert.equal(faults.slice(0, 5).join("\n\n"), "");
  assert.ok(
    counts.exact > CASES * 0.7 && counts.empty > CASES / 10 && counts.withDestroy > CASES / 5,
    JSON.stringify(counts),
  );
});
