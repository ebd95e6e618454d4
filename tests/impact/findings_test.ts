import assert from "node:assert/strict";
import { testWith } from "../support/programs.ts";
import {
  call,
  needs,
  output,
  placed,
  policyFor,
  resource,
  Scene,
  sourceAt,
  variable,
} from "./support.ts";

const test = (name: string, fn: () => Promise<void>) => testWith(["git"], name, fn);

test("arguments: only what the upgrade brings is blamed on it", async () => {
  const size = ['description = "The size of the instance"', 'default = "s"'];
  using scene = await Scene.of({
    "v1.0.0": variable("size", ...size) + variable("always") + variable("zone", "default = null") +
      variable("ports", "default = []"),
    "v2.0.0": variable("instance_size", ...size) + variable("always") +
      variable("zone", "nullable = false") +
      variable("ports", "type = list(number)", "default = []"),
  }, {
    "main.tf": call("renamed", 'size = "l"\nalways = 1\nzone = "a"') +
      call("required", "always = 1") + call("nulled", "always = 1\nzone = null") +
      call("typed", 'always = 1\nzone = "a"\nports = local.ports') +
      call("doubtful", 'always = 1\nzone = "a"\nports = data.a.b.c') +
      call("broken_before", 'never = 1\nzone = "a"') +
      'locals {\n  ports = ["80", "SECRET"]\n}\n',
  });
  const report = await scene.json("impact");
  assert.equal(report.exit, 1);
  assert.deepEqual(report.summary, { breaks: 4, review: 0, compatible: 2, unknown: 0 });
  assert.deepEqual(report.upgrades.map(placed), [
    ["unknown-argument size main.tf:3"],
    ["missing-argument zone main.tf:7"],
    ["missing-argument zone main.tf:14"],
    ["argument-type ports main.tf:20"],
    [],
    [],
  ]);
  const { findings, plan, ...first } = report.upgrades[0];
  assert.deepEqual(first, {
    file: "main.tf",
    line: 2,
    name: "renamed",
    source: sourceAt("v1.0.0"),
    resolvedSource: sourceAt("v1.0.0"),
    tier: null,
    user: "main.tf",
    from: "v1.0.0",
    to: "v2.0.0",
    pin: { from: "v1.0.0", to: "v2.0.0" },
    verdict: "breaks",
    unread: [],
  });
  assert.equal(findings[0].renamedTo, "instance_size");
  assert.match(plan.unsure[0].reason, /Terraform rejects the call/);
  assert.match(
    report.upgrades[3].findings[0].message,
    /ports\[1\] is a string that is not a number/,
  );
  assert.doesNotMatch(JSON.stringify(report), /SECRET/);
});

test("outputs: every way of reading one is found, and nothing else", async () => {
  const reads: Record<string, [repeat: string, text: string, breaks: boolean]> = {
    plain: ["", "locals {\n  a = module.plain.gone\n}", true],
    template: ["", "locals {\n  a = <<EOT\n${module.template.gone}\nEOT\n}", true],
    splat: ["count = 2", "locals {\n  a = module.splat[*].gone\n}", true],
    one: ["count = 1", "locals {\n  a = one(module.one).gone\n}", true],
    keyed: ["for_each = var.x", "locals {\n  a = module.keyed[var.k].gone\n}", true],
    looped: [
      "for_each = var.x",
      "locals {\n  a = { for k, m in module.looped : k => m.gone }\n}",
      true,
    ],
    values: ["for_each = var.x", "locals {\n  a = values(module.values)[*].gone\n}", true],
    each: [
      "for_each = var.x",
      resource("a", "for_each = module.each\ninput = each.value.gone"),
      true,
    ],
    dynamic: [
      "count = 2",
      resource(
        "a",
        'dynamic "rule" {\nfor_each = module.dynamic\ncontent {\nid = rule.value.gone\n}\n}',
      ),
      true,
    ],
    aliased: ["", "locals {\n  m = module.aliased\n  a = local.m.gone\n}", true],
    hopeless: ["", "locals {\n  a = try(module.hopeless.gone)\n}", true],
    tried: ["", "locals {\n  a = try(module.tried.gone, module.tried.kept)\n}", false],
    key: ["for_each = var.x", 'locals {\n  a = module.key["gone"].kept\n}', false],
    inner: ["", "locals {\n  a = module.inner.kept.gone\n}", false],
    prose: [
      "",
      '# module.prose.gone\nlocals {\n  a = "module.prose.gone $${module.prose.gone}"\n}',
      false,
    ],
    other: ["", "locals {\n  a = [module.other2.gone, data.module.other.gone]\n}", false],
    shadowed: ["", "locals {\n  a = [for module in var.x : module.shadowed.gone]\n}", false],
    moved: ["", "moved {\n  from = module.moved.gone.a\n  to = gone.a\n}", false],
  };
  using scene = await Scene.of(
    { "v1.0.0": output("gone") + output("kept"), "v2.0.0": output("kept") },
    Object.fromEntries(
      Object.entries(reads).flatMap(([name, [repeat, text]]) => [
        [`${name}/main.tf`, call(name, repeat)],
        [`${name}/reads.tf`, `${text}\n`],
      ]),
    ),
  );
  assert.deepEqual(
    await scene.byName(),
    Object.fromEntries(
      Object.entries(reads).map((
        [name, [, , breaks]],
      ) => [name, breaks ? "breaks, unknown-output gone" : "compatible"]),
    ),
  );
});

test("JSON syntax and override files count, in the caller and in the module", async () => {
  using scene = await Scene.of({
    "v1.0.0": variable("a", "default = 1") + variable("b", "default = 1") + output("gone"),
    "v2.0.0": {
      "main.tf.json": JSON.stringify({ variable: { b: { type: "list(string)" }, c: {} } }),
      "override.tf": variable("b", "default = []") + variable("c", "default = 1"),
    },
  }, {
    "json/main.tf.json": JSON.stringify(
      {
        module: { json: { source: sourceAt("v1.0.0"), "//": "a note", a: 1, b: "x" } },
        output: { o: { value: "${module.json.gone}" } },
      },
      null,
      1,
    ),
    "over/main.tf": call("over", "b = 1") + 'output "o" {\n  value = module.over.gone\n}\n',
    "over/override.tf": 'module "over" {\n  a = 2\n  b = ["x"]\n}\noutput "o" {\n  value = 1\n}\n',
  });
  assert.deepEqual((await scene.upgrades()).map(placed), [
    [
      "unknown-argument a json/main.tf.json:6",
      "unknown-output gone json/main.tf.json:12",
      "argument-type b json/main.tf.json:7",
    ],
    ["unknown-argument a over/override.tf:2"],
  ]);
});

test("warnings: dropped attributes, defaults and deprecations that the call meets", async () => {
  const uses = resource("a", "input = [var.rules[*].port, var.days, var.key]");
  using scene = await Scene.of({
    "v1.0.0": variable(
      "rules",
      "type = list(object({ port = optional(number, 80), note = optional(string) }))",
      "default = []",
    ) +
      variable("days", "default = 7") + variable("same", 'default = { a = "5", b = 1 }') +
      variable("key", 'default = "SECRET1"', "sensitive = true") + variable("old", "default = 1") +
      output("id") + uses,
    "v2.0.0":
      variable("rules", "type = list(object({ port = optional(number, 443) }))", "default = []") +
      variable("days", "default = 1") + variable("same", "default = { b = 1, a = 5 }") +
      variable("key", 'default = "SECRET2"', "sensitive = true") +
      variable("old", "default = 1", 'deprecated = "use days"') +
      output("id", 'deprecated = "use arn"') + uses,
  }, {
    "main.tf":
      call("clean", 'days = 7\nkey = "k"\nrules = [{ port = 1, note = null, stray = 1 }]') +
      call("dropped", 'days = 7\nkey = "k"\nrules = [{ port = 1, note = "n" }]') +
      call("inner", 'days = 7\nkey = "k"\nrules = [{}]') + call("relies") +
      call("deprecated", 'days = 7\nkey = "k"\nold = 2') +
      "locals {\n  a = module.deprecated.id\n}\n",
  });
  assert.deepEqual(await scene.byName(), {
    clean: "compatible",
    dropped: "review, argument-ignored rules",
    inner: "review, default-changed rules",
    relies: "review, default-changed days, default-changed key",
    deprecated: "review, deprecated old, deprecated id",
  });
  const { code, stdout } = await scene.run("impact");
  assert.equal(code, 0);
  assert.match(stdout, /ignores the attribute "rules\[\*\]\.note"/);
  assert.match(stdout, /changes the default of "rules\[\*\]\.port" from 80 to 443/);
  assert.doesNotMatch(stdout, /SECRET/);
});

test("resources: what has no place, no moved block and no removed block", async () => {
  const moved = (from: string, to: string) => `moved {\n  from = ${from}\n  to = ${to}\n}\n`;
  const local = (name: string, folder = "inner") =>
    `module "${name}" {\n  source = "./${folder}"\n}\n`;
  using scene = await Scene.of({
    "v1.0.0": {
      "main.tf":
        ["lost", "chained", "forgotten", "sunk", "astray", "counted", "keyed"].map((name) =>
          resource(name)
        ).join("") +
        variable("on", "default = false") + resource("optional", "count = var.on ? 1 : 0") +
        'data "a" "b" {}\n' + local("old") + local("dropped") + local("empty", "empty"),
      "inner/main.tf": resource("a") + resource("b"),
      "empty/main.tf": output("a"),
    },
    "v2.0.0": {
      "main.tf": variable("on", "default = false") + resource("last") +
        resource("counted", "count = 1") +
        resource("keyed", 'for_each = toset(["a"])') + local("new") +
        moved("terraform_data.chained", "terraform_data.middle[0]") +
        moved("terraform_data.middle[0]", "terraform_data.last") +
        moved("terraform_data.sunk", "module.new.terraform_data.c") +
        moved("terraform_data.astray", "terraform_data.nowhere") +
        moved("module.old", "module.new") +
        "removed {\n  from = terraform_data.forgotten\n  lifecycle {\n    destroy = false\n  }\n}\n",
      "inner/main.tf": resource("a") + resource("c"),
    },
  }, {
    "main.tf": call("plain") + call("enabled", "on = true") + call("careful") +
      moved("module.careful.terraform_data.lost", "terraform_data.mine") + resource("mine"),
  });
  const common = [
    "terraform_data.astray",
    "terraform_data.keyed",
    "module.old.terraform_data.b",
    "module.dropped",
  ];
  assert.deepEqual(
    (await scene.upgrades()).map(({ findings }) => findings.map(({ subject }) => subject).sort()),
    [["terraform_data.lost"], ["terraform_data.lost", "terraform_data.optional"], []]
      .map((own) => [...own, ...common].sort()),
  );
});

test("constraints are held against the root as update leaves it", async () => {
  using scene = await Scene.of({
    "v1.0.0": needs("aws", ">= 4.0"),
    "v2.0.0": {
      "main.tf":
        'module "inner" {\n  source = "./inner"\n}\nterraform {\n  required_version = ">= 1.5"\n}\n',
      "inner/main.tf": needs("aws", ">= 6.0"),
    },
  }, {
    "versions.yaml": `${
      policyFor("2.0.0")
    }providers:\n  - source: hashicorp/aws\n    versions: { dev: "~> 6.0" }\n`,
    "dev/main.tf": call("raised") + needs("aws", "~> 5.0"),
    "prd/main.tf": call("stays") + needs("aws", "~> 5.0"),
    "core/main.tf": call("core") + 'terraform {\n  required_version = "~> 1.3.0"\n}\n',
    "broken/main.tf": call("broken_before") + needs("aws", "~> 3.0"),
    "top/main.tf": 'module "w" {\n  source = "../wrapper"\n}\n' + needs("aws", "< 6.0"),
    "wrapper/main.tf": call("wrapped"),
  });
  assert.deepEqual(await scene.byName(), {
    raised: "compatible",
    stays: "breaks, constraint-conflict aws",
    core: "breaks, constraint-conflict terraform",
    broken_before: "compatible",
    wrapped: "breaks, constraint-conflict aws",
  });
});

test("a module that stays can rule out the upgrade beside it", async () => {
  using scene = await Scene.of({
    "v1.0.0": { "main.tf": needs("aws", ">= 4.0"), "capped/main.tf": needs("aws", "< 6.0") },
    "v2.0.0": needs("aws", ">= 6.0"),
  }, {
    "a/main.tf": call("clashes") + "# hclsemver:ignore\n" + call("capped", "", "v1.0.0", "capped"),
    "b/main.tf": call("unsure") + 'module "far" {\n  source = "s3::https://127.0.0.1/far.zip"\n}\n',
  });
  const report = await scene.json("impact");
  assert.deepEqual(report.upgrades.map(placed), [["constraint-conflict aws a/main.tf:2"], []]);
  assert.match(report.diagnostics[0].message, /module "far" were not checked against/);
});

test("a provider configuration has to be passed", async () => {
  const aliases = (list: string) =>
    `terraform {\n  required_providers {\n    aws = { source = "hashicorp/aws", configuration_aliases = [${list}] }\n  }\n}\n`;
  using scene = await Scene.of({ "v1.0.0": aliases("aws.old"), "v2.0.0": aliases("aws.east") }, {
    "main.tf": call("lacks", "providers = { aws.old = aws }") +
      call("passes", "providers = {\n  aws.old = aws\n  aws.east = aws.use1\n}"),
  });
  assert.deepEqual(await scene.byName(), {
    lacks: "breaks, missing-provider-alias aws.east",
    passes: "compatible",
  });
});

test("what cannot be read is unknown, unless something shows that it breaks", async () => {
  const below = `module "below" {\n  source = "${sourceAt("v9.9.9")}"\n}\n`;
  const fine = variable("a", "default = 1") + output("o");
  using scene = await Scene.of({
    "v1.0.0": Object.fromEntries(
      ["deep", "damaged", "gone", "looped", "plain"].map((name) => [`${name}/main.tf`, fine]),
    ),
    "v2.0.0": {
      "deep/main.tf": below,
      "damaged/main.tf": 'variable "a" {\n',
      "looped/main.tf": 'module "again" {\n  source = "./"\n}\n',
      "plain/main.tf": variable("b", "default = 1"),
    },
  }, {
    "main.tf": call("deep", "", "v1.0.0", "deep") + call("deep_breaks", "a = 1", "v1.0.0", "deep") +
      call("damaged", "a = 1", "v1.0.0", "damaged") + call("gone", "", "v1.0.0", "gone") +
      call("looped", "", "v1.0.0", "looped") + call("no_old", "", "v0.1.0", "plain") +
      call("no_old_breaks", "a = 1", "v0.1.0", "plain"),
    "half/main.tf": call("half_read", "", "v1.0.0", "plain"),
    "half/other.tf": "locals {\n",
  });
  assert.deepEqual(await scene.byName(), {
    half_read: "unknown",
    deep: "unknown",
    deep_breaks: "breaks, unknown-argument a",
    damaged: "unknown",
    gone: "breaks, invalid-configuration gone",
    looped: "unknown",
    no_old: "unknown",
    no_old_breaks: "breaks, unknown-argument a",
  });
  scene.tree.write({ "main.tf": call("deep", "", "v1.0.0", "deep") });
  const { code, stdout } = await scene.run("impact", "main.tf");
  assert.equal(code, 1);
  assert.match(stdout, /module "below" below it cannot be read: .*v9\.9\.9/);
});
