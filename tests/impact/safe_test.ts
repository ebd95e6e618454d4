// What `-safe` and `-empty-plan` take, and what they hold back.
import assert from "node:assert/strict";
import { findings } from "../support/cli.ts";
import { testWith } from "../support/programs.ts";
import { sceneOf } from "./cases.ts";
import { call, needs, policyFor, resource, Scene, variable } from "./support.ts";

const typed = (type: string) => variable("x", `type = object({ ${type} })`, "default = null");

testWith(["git"], "update holds back a destroy, a dropped value, or any plan", async () => {
  using scene = await sceneOf({
    adds: { before: "", after: resource("a") },
    destroys: { before: resource("a"), after: "" },
    drops: { before: typed("a = number"), after: typed(""), args: "x = { a = 1 }" },
    empty: { before: resource("a"), after: resource("a", "count = 1") },
    possibly: {
      before: variable("x") + resource("a"),
      after: variable("x") + resource("a", "count = var.x"),
      args: "x = data.a.b.c",
    },
    unsure: { before: resource("a", "input = uuid()"), after: resource("a", "input = uuid()") },
  }, { "provider/main.tf": needs("aws", "~> 5.0") });
  const run = async (flag: string, more = "") => {
    const providers = 'providers:\n  - source: hashicorp/aws\n    versions: { "*": "~> 6.0" }\n';
    scene.tree.write({ "versions.yaml": policyFor("2.0.0") + providers + more });
    const report = await scene.json("update", flag, "-dry-run");
    assert.equal(report.exit, 0);
    return [
      report.changes.map(({ file }: { file: string }) => file.split("/")[0]).join(" "),
      ...findings(report).filter((one) => !one.includes("empty-tier")).map((one) =>
        one.replace(/^warning |\/main.*/g, "")
      ),
    ];
  };
  assert.deepEqual(await run("-safe"), [
    "adds empty provider unsure",
    "resource-removed destroys",
    "argument-ignored drops",
    "resource-removed possibly",
  ]);
  assert.deepEqual(
    (await run("-safe", 'check:\n  resource-removed: "off"\n'))[0],
    "adds destroys empty possibly provider unsure",
  );
  assert.deepEqual(
    (await run("-safe", 'check:\n  argument-ignored: "off"\n'))[0],
    "adds drops empty provider unsure",
  );
  const [taken, ...warnings] = await run("-empty-plan");
  assert.equal(taken, "drops empty");
  assert.deepEqual(
    warnings.filter((one) => one.startsWith("plan-not-empty")).map((one) => one.split(" ")[1]),
    ["adds", "destroys", "possibly", "provider", "unsure"],
  );
});

testWith(["git"], "bump goes as far as each flag allows", async () => {
  const policy = 'modules:\n  - source: acme/app\n    versions: { prd: "1.0.0" }\n';
  using scene = await Scene.of({
    "v1.0.0": resource("a"),
    "v1.1.0": resource("a") + variable("unused", "default = 1"),
    "v1.2.0": resource("a", "input = 1"),
    "v2.0.0": "",
  }, { "prd/main.tf": call("m") });
  for (
    const [flag, version, reason] of [
      ["-safe", "1.2.0", /v2\.0\.0 is not safe for 1 call: it no longer has terraform_data\.a/],
      ["-empty-plan", "1.1.0", /v1\.2\.0 may change the plan of 1 call: 1 to change/],
    ] as const
  ) {
    scene.tree.write({ "versions.yaml": policy });
    const { stdout, stderr } = await scene.run("bump", "prd", flag);
    assert.equal(scene.tree.read("versions.yaml"), policy.replace("1.0.0", version));
    assert.match(stdout + stderr, reason);
  }
});
