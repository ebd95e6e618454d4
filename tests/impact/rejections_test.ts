// What Terraform rejects in the new version, from the values that the call gives it.
import assert from "node:assert/strict";
import { testWith } from "../support/programs.ts";
import { runTerraform } from "../support/terraform.ts";
import { Tree } from "../support/tree.ts";
import { block, child, judged, mapValues, moved, planText, type UpgradeCase } from "./cases.ts";
import { call, output, resource, Scene, summary, variable } from "./support.ts";

const check = (kind: string, condition: string) =>
  block(kind, `condition = ${condition}`, 'error_message = "It is refused."');
const valued = (value: string, ...more: string[]) =>
  block('output "o"', `value = ${value}`, ...more);
const X = variable("x", "default = null");
const INVALID = "breaks, invalid-configuration";
const lost = (root: string, expected = "breaks, unknown-output gone") => ({
  before: output("gone"),
  after: "",
  root,
  expected,
});

/** Real Terraform plans each of these, too. */
const CASES: Record<string, UpgradeCase & { expected: string }> = {
  indexed: lost(valued('module.m["gone"]')),
  looked_up: lost(valued('lookup(module.m, "gone")')),
  in_an_object: lost("locals {\n  all = { main = module.m }\n}\n" + valued("local.all.main.gone")),
  over_an_object: lost(valued("[for one in { main = module.m } : one.gone]")),
  attribute: {
    before: valued("{ a = 1, b = 2 }"),
    after: valued("{ a = 1 }"),
    root: "locals {\n  o = module.m.o\n}\n" + valued("local.o.b"),
    expected: "breaks, unknown-attribute o",
  },
  kept_attribute: {
    before: valued("{ a = 1, b = 2 }"),
    after: valued("{ a = 1 }"),
    root: valued("module.m.o.a"),
    expected: "compatible",
  },
  validation: {
    before: X,
    after: variable("x", check("validation", "var.x == null")),
    args: "x = 1",
    expected: `${INVALID} x`,
  },
  passed_validation: {
    before: X,
    after: variable("x", check("validation", "var.x > 0")),
    args: "x = 1",
    expected: "compatible",
  },
  precondition: {
    before: X + resource("a"),
    after: X + resource("a", block("lifecycle", check("precondition", "var.x != null"))),
    expected: `${INVALID} terraform_data.a`,
  },
  no_instance: {
    before: X,
    after: X +
      resource(
        "a",
        "count = 0\ninput = var.x.absent\n" +
          block("lifecycle", check("precondition", "var.x != null")),
      ),
    expected: "compatible",
  },
  absent_key: {
    before: X,
    after: X + "locals {\n  a = [var.x.k]\n}\n",
    args: "x = {}",
    expected: `${INVALID} module`,
  },
  other_branch: {
    before: X,
    after: X + "locals {\n  a = var.x == null ? 0 : var.x.k\n}\n",
    expected: "compatible",
  },
  list_as_object: {
    before: X + resource("a", "input = var.x[0]"),
    after: X + resource("a", "input = var.x.name"),
    args: 'x = ["a"]',
    expected: `${INVALID} module`,
  },
  null_keys: {
    before: X,
    after: X + resource("a", "for_each = var.x"),
    expected: `${INVALID} module`,
  },
  inner_argument: {
    before: "",
    after: { "main.tf": child("c", "y = 1"), "inner/main.tf": "" },
    expected: `${INVALID} y`,
  },
  inner_type: {
    before: X,
    after: {
      "main.tf": X + child("c", "y = var.x"),
      "inner/main.tf": variable("y", "type = number"),
    },
    args: 'x = "a"',
    expected: `${INVALID} module.c`,
  },
  inner_output: {
    before: "",
    after: { "main.tf": child("c") + valued("module.c.absent"), "inner/main.tf": "" },
    expected: `${INVALID} module`,
  },
  sensitive: {
    before: valued("1"),
    after: valued("sensitive(1)", "sensitive = true"),
    root: valued("module.m.o"),
    expected: `${INVALID} o`,
  },
  declared_sensitive: {
    before: valued("1"),
    after: valued("1", "sensitive = true"),
    root: valued("module.m.o"),
    expected: "review, invalid-configuration o",
  },
  marked_sensitive: {
    before: valued("1"),
    after: valued("1", "sensitive = true"),
    root: valued("module.m.o", "sensitive = true"),
    expected: "compatible",
  },
  old_type: {
    before: variable("x", "type = string"),
    after: variable("x", "type = list(string)"),
    args: "x = terraform_data.a.id",
    root: resource("a"),
    expected: "breaks, argument-type x",
  },
  still_declared: {
    before: resource("a"),
    after: resource("a") + resource("b") + moved("terraform_data.a", "terraform_data.b"),
    expected: `${INVALID} module`,
  },
};

testWith(["git"], "what Terraform rejects from known values breaks", async () => {
  const more = {
    provider: {
      before: "",
      after: block('provider "acme"', "region = 1"),
      args: "count = 1",
      expected: `${INVALID} acme`,
    },
    constant: {
      before: X,
      after: variable("x", "const = true"),
      args: "x = data.a.b.c",
      expected: "breaks, argument-type x",
    },
    version_file: {
      before: "",
      after: block("terraform", 'required_version = ">= 1.12"'),
      root: { ".terraform-version": "1.11.4\n" },
      expected: "breaks, constraint-conflict terraform",
    },
    ...Object.fromEntries(["1.11", "~> 1.11.0", "latest:^1\\.11\\."].map((text, at) => [
      `version_range_${at}`,
      {
        before: "",
        after: block("terraform", 'required_version = ">= 1.12"'),
        root: { ".terraform-version": `${text}\n` },
        expected: "breaks, constraint-conflict terraform",
      },
    ])),
    protected: {
      before: resource("a", "count = 2"),
      after: resource("a", "count = 1\n" + block("lifecycle", "prevent_destroy = true")),
      expected: `${INVALID} terraform_data.a, resource-removed terraform_data.a`,
    },
    attribute_renamed: {
      before: variable("x", "type = object({ conditions = optional(string) })"),
      after: variable("x", "type = object({ condition = optional(string) })"),
      args: 'x = { conditions = "a" }',
      expected: "review, argument-ignored x",
    },
    undecided: { ...CASES.passed_validation!, args: "x = data.a.b.c" },
    passed_on: {
      ...lost(""),
      root: { "other.tf": child("c", "x = module.m"), "inner/main.tf": X },
      expected: "unknown",
    },
    unparsed: { before: "", after: resource("a", "input = 1 +* 2"), expected: "unknown" },
  };
  const all = { ...CASES, ...more };
  const upgrades = await judged(all);
  assert.deepEqual(mapValues(upgrades, summary), mapValues(all, ({ expected }) => expected));
  assert.equal(upgrades.attribute_renamed!.findings[0]!.renamedTo, "condition");
  assert.equal(planText(upgrades.undecided!), "?var.x");
  assert.match(
    upgrades.validation!.findings[0]!.message,
    /refuses the value of "x": It is refused/,
  );
  assert.equal(upgrades.validation!.findings[0]!.line, 3);
});

testWith(["terraform"], "Terraform rejects exactly those", async () => {
  for (const [name, { after, args = "", root = "", expected }] of Object.entries(CASES)) {
    const files = Object.entries(typeof after === "string" ? { "main.tf": after } : after);
    using tree = new Tree({
      "main.tf": child("m", args, "m") + root,
      ...Object.fromEntries(files.map(([path, text]) => [`m/${path}`, text])),
    });
    await runTerraform(tree.root, ["get"]);
    const { code, stderr } = await runTerraform(tree.root, ["plan"]);
    assert.equal(code !== 0, expected.startsWith("breaks"), `${name}: ${stderr}`);
  }
});

testWith(["git"], "a folder that is gone breaks, and its successor is named", async () => {
  const module = variable("name", "default = 1") + resource("a");
  using scene = await Scene.of({
    "v1.0.0": { "modules/assumable-role/main.tf": module, "modules/user/main.tf": module },
    "v2.0.0": {
      "modules/role/main.tf": module,
      "modules/user/main.tf": module,
      "modules/group/main.tf": variable("users"),
    },
  }, { "main.tf": call("m", "", "v1.0.0", "modules/assumable-role") });
  const [upgrade] = await scene.upgrades();
  assert.deepEqual([upgrade!.verdict, upgrade!.findings[0]!.renamedTo, planText(upgrade!)], [
    "breaks",
    "modules/role",
    "?*",
  ]);
});

testWith(["git"], "every chain of calls to a wrapper is judged", async () => {
  using scene = await Scene.of({ "v1.0.0": X, "v2.0.0": variable("x", "type = number") }, {
    "main.tf": Array.from(
      { length: 201 },
      (_, at) => child(`c${at}`, `x = ${at < 200 ? at : '"a"'}`),
    ).join(""),
    "inner/main.tf": X + call("m", "x = var.x"),
  });
  assert.deepEqual(await scene.byName(), { m: "breaks, argument-type x" });
});
