// The four lists of a plan, for one kind of change at a time.
import assert from "node:assert/strict";
import { testWith } from "../support/programs.ts";
import {
  block,
  child,
  judged,
  mapValues,
  moved,
  planText,
  sceneOf,
  type UpgradeCase,
} from "./cases.ts";
import { resource, Scene, sourceAt, summary, variable } from "./support.ts";

const test = (name: string, fn: () => Promise<void>) => testWith(["git"], name, fn);

type Row = UpgradeCase & { plan: string };

async function assertPlans(rows: Record<string, Row>) {
  const upgrades = await judged(rows);
  assert.deepEqual(mapValues(upgrades, planText), mapValues(rows, ({ plan }) => plan));
  return upgrades;
}

const thing = (...lines: string[]) => block('resource "acme_thing" "a"', ...lines);
const X = variable("x", "default = null");
const UNKNOWN = "x = data.acme_zone.z.id";
const RULES = variable("rules", 'default = [{ name = "a", port = 1 }, { name = "b", port = 2 }]');

test("instances: keys, moves and removals", async () => {
  const inner = { "inner/main.tf": resource("a") };
  const removed = (...lines: string[]) => block("removed", "from = terraform_data.a", ...lines);
  const upgrades = await assertPlans({
    switched: {
      before: resource("a"),
      after: variable("enable", "default = false") + resource("a", "count = var.enable ? 1 : 0"),
      plan: "-a[0]",
    },
    counted: { before: resource("a"), after: resource("a", "count = 1"), plan: "" },
    counted_module: {
      before: { "main.tf": child("c"), ...inner },
      after: { "main.tf": child("c", "count = 1"), ...inner },
      plan: "-module.c.a +module.c[0].a",
    },
    rekeyed: {
      before: RULES + resource("a", "for_each = { for r in var.rules : r.name => r }"),
      after: RULES +
        resource(
          "a",
          'for_each = { for r in var.rules : "${r.name}-${r.port}" => r if r.port > 1 }',
        ),
      plan: '-a["a"] -a["b"] +a["b-2"]',
    },
    old_move: {
      before: resource("a", "count = 1") + moved("terraform_data.a", "terraform_data.a[0]"),
      after: resource("a", 'for_each = toset(["k"])') +
        moved("terraform_data.a", "terraform_data.a[0]"),
      plan: '-a[0] +a["k"]',
    },
    removed: {
      before: resource("a"),
      after: removed(block("lifecycle", "destroy = true")),
      plan: "-a",
    },
    forgotten: {
      before: resource("a"),
      after: removed(block("lifecycle", "destroy = false")),
      plan: "?a",
    },
    never_there: {
      before: X + resource("a", "count = false ? var.x : 0") +
        resource("b", 'count = length("") > 0 ? 1 : 0'),
      after: X,
      args: UNKNOWN,
      plan: "",
    },
    each_value: {
      before: X + resource("a", "count = var.x ? 1 : 0"),
      after: X,
      args: "for_each = { on = true, off = false }\nx = each.value",
      plan: '-["on"].a[0]',
    },
    renamed: {
      before: resource("a", "input = 1"),
      after: resource("b", "input = 1"),
      plan: "-a +b",
    },
    saved: {
      before: resource("a", "input = 1"),
      after: resource("b", "input = 1"),
      root: moved("module.m.terraform_data.a", "module.m.terraform_data.b"),
      plan: "",
    },
    moved_astray: {
      before: resource("a"),
      after: "",
      root: moved("module.m.terraform_data.a", "terraform_data.nowhere"),
      plan: "-a",
    },
    same_unknown_keys: {
      before: X + resource("a", "for_each = var.x\ninput = each.value"),
      after: X + resource("a", "for_each = { for k, v in var.x : k => v }"),
      args: UNKNOWN,
      plan: "?a[*]",
    },
    other_unknown_keys: {
      before: X + resource("a", "count = var.x"),
      after: X + resource("a", "count = var.x - 1"),
      args: UNKNOWN,
      plan: "?a[*]",
    },
    maybe_added: {
      before: X,
      after: X + resource("a", "count = var.x ? 1 : 0"),
      args: UNKNOWN,
      plan: "?a[0]",
    },
    too_many: {
      before: resource("a", "count = 100001"),
      after: resource("b", "count = 100001"),
      plan: "?*",
    },
  });
  const removing = Object.keys(upgrades).filter((name) =>
    summary(upgrades[name]!).includes("resource-removed")
  );
  assert.deepEqual(removing, [
    "counted_module",
    "each_value",
    "moved_astray",
    "old_move",
    "other_unknown_keys",
    "rekeyed",
    "removed",
    "renamed",
    "switched",
  ]);
  assert.match(
    upgrades.switched!.findings[0]!.message,
    /the new variable "enable" switches it off/,
  );
  assert.match(upgrades.other_unknown_keys!.findings[0]!.message, /so Terraform may destroy it/);
  assert.equal(
    upgrades.renamed!.findings[0]!.moved,
    "moved {\n  from = module.m.terraform_data.a\n  to   = module.m.terraform_data.b\n}",
  );
  assert.equal(upgrades.too_many!.verdict, "unknown");
});

test("arguments: what is the same term is no change, and what may differ is unsure", async () => {
  const row = (before: string, after: string, plan: string, more = "", moreAfter = more): Row => (
    { before: X + thing(before) + more, after: X + thing(after) + moreAfter, args: UNKNOWN, plan }
  );
  const [UNSURE, CHANGED] = ["?acme_thing.a", "~acme_thing.a(v)"];
  const data = (name: string, body: string) => block(`data "acme_image" "${name}"`, body);
  const dynamic = (of: string, value: string) =>
    block('dynamic "v"', `for_each = ${of}`, block("content", `p = ${value}`));
  const other = (body: string) => block('resource "acme_other" "o"', body);
  const provider = (region: string) => block('provider "acme"', `region = "${region}"`);
  await assertPlans({
    local: row("v = var.x", "v = local.y", "", "locals {\n  y = var.x\n}\n"),
    same_data: row(
      "v = data.acme_image.a.id",
      "v = data.acme_image.b.id",
      "",
      data("a", "n = var.x"),
      data("b", "n = var.x"),
    ),
    other_data: row(
      "v = data.acme_image.a.id",
      "v = data.acme_image.a.id",
      UNSURE,
      data("a", "n = 1"),
      data("a", "n = 2"),
    ),
    lookup: row('v = lookup(var.x, "k", 1)', "v = try(var.x.k, 1)", ""),
    fallback: row('v = lookup(var.x, "k", 1)', 'v = lookup(var.x, "k", 2)', UNSURE),
    failing_template: row('v = try("a${var.x}", 1)', 'v = try("a${var.x}", 2)', UNSURE),
    coalesced: row(
      'v = coalesce("${var.x}${var.x}", "a")',
      'v = coalesce("${var.x}${var.x}", "b")',
      UNSURE,
    ),
    conversion: row('v = try(tostring(var.x), "a")', 'v = try(tostring(var.x), "b")', UNSURE),
    distinct: row(
      'v = ["${var.x}/a", "${var.x}/b"]',
      'v = distinct(["${var.x}/a", "${var.x}/b"])',
      "",
    ),
    dynamic_added: row("", dynamic("var.x", "v.value"), UNSURE),
    loop_names: row("v = [for a in var.x : a.id]", "v = [for b in var.x : b.id]", ""),
    loop_body: row("v = [for k, a in var.x : a]", "v = [for k, a in var.x : k]", UNSURE),
    function: row("v = sha1(var.x)", "v = md5(var.x)", UNSURE),
    clock: row("v = timestamp()", "v = timestamp()", UNSURE),
    prefix: row('v = "a-${var.x}"', 'v = "b-${var.x}"', CHANGED),
    type: row("v = 5", 'v = "5"', ""),
    unset: row("v = null", "", ""),
    empty: row("v = {}", "", UNSURE),
    order: row('v = ["a", "b"]', 'v = ["b", "a"]', UNSURE),
    dynamic_same: row(block("v", "p = 1") + block("v", "p = 2"), dynamic("[1, 2]", "v.value"), ""),
    dynamic_fewer: row(dynamic("[1, 2]", "v.value"), dynamic("[1]", "v.value"), CHANGED),
    dynamic_unknown: row(dynamic("var.x", "v.value"), dynamic("var.x", "v.value"), ""),
    dynamic_body: row(dynamic("var.x", "v.value"), dynamic("var.x", "v.key"), UNSURE),
    ignored: row(
      "v = { a = 1, b = 1 }",
      "v = { a = 1, b = 2 }\n" + block("lifecycle", 'ignore_changes = [v["b"]]'),
      "",
    ),
    no_longer_ignored: row("v = 1\n" + block("lifecycle", "ignore_changes = [v]"), "v = 1", UNSURE),
    guarded_read: row(
      "v = acme_other.o.id",
      'v = try(acme_other.o[0].id, "")',
      "",
      other(""),
      other("count = 1"),
    ),
    reads_a_change: row(
      "v = acme_other.o.id",
      "v = acme_other.o.id",
      `~acme_other.o(n) ${UNSURE}`,
      other("n = 1"),
      other("n = 2"),
    ),
    provider: row("", "", UNSURE, provider("a"), provider("b")),
    sensitive: {
      ...row("v = var.x", "", UNSURE),
      after: variable("x", "sensitive = true") + thing("v = var.x"),
    },
    optional_default: {
      before: variable("x", "type = object({ a = optional(number, 1), b = string })") +
        thing("v = var.x.a") + other("v = var.x.b"),
      after: variable("x", "type = object({ a = optional(number, 2), b = string })") +
        thing("v = var.x.a") + other("v = var.x.b"),
      args: UNKNOWN,
      plan: UNSURE,
    },
    built_in_type: {
      before: resource("a", "input = 5"),
      after: resource("a", 'input = "5"'),
      plan: "~a(input)",
    },
    override: {
      before: thing("v = 1"),
      after: { "main.tf": thing("v = 2"), "override.tf": thing("v = 1") },
      plan: "",
    },
    json: {
      before: thing("v = 1"),
      after: { "main.tf.json": '{"resource": {"acme_thing": {"a": {"v": "${1 + 1}"}}}}' },
      plan: CHANGED,
    },
  });
});

test("long chains and cycles end in an answer that is never empty", async () => {
  const chain = (length: number, link: (at: number) => string) =>
    Array.from({ length }, (_, at) => link(length - at)).join("");
  const locals = (first: string, next: (last: string) => string) =>
    block("locals", chain(3000, (at) => `l${at} = ${next(`local.l${at - 1}`)}\n`), `l0 = ${first}`);
  const deep = (first: string) =>
    X + locals(first, (last) => `upper(${last})`) + thing("v = local.l3000");
  const resources = (first: number) =>
    resource("r0", `input = ${first}`) +
    chain(2000, (at) => resource(`r${at}`, `input = terraform_data.r${at - 1}.output`));
  const cycle = (step: number) =>
    block("locals", `a = [local.b, ${step}]`, "b = local.a") + thing("v = local.b");
  const upgrades = await judged({
    locals: { before: deep("var.x"), after: deep("lower(var.x)"), args: UNKNOWN },
    resources: { before: resources(1), after: resources(2) },
    cycle: { before: cycle(1), after: cycle(2) },
    reads: {
      before: block('output "o"', "value = 1"),
      after: "",
      root: locals("module.m", (last) => last) + resource("a", "input = local.l3000.o"),
    },
  });
  assert.deepEqual(
    mapValues(
      upgrades,
      ({ verdict, plan }) => `${verdict} ${plan.change.length + plan.unsure.length > 0}`,
    ),
    {
      locals: "unknown true",
      resources: "compatible true",
      cycle: "compatible true",
      reads: "unknown true",
    },
  );
  const { change, unsure } = upgrades.resources!.plan;
  assert.equal(change.length + unsure.length, 2001);
});

test("a test's module has no state, so nothing in it is destroyed", async () => {
  using scene = await Scene.of({ "v1.0.0": resource("a"), "v2.0.0": "" }, {
    "main.tf": "",
    "a.tftest.hcl": block('run "setup"', block("module", `source = "${sourceAt("v1.0.0")}"`)),
  });
  assert.deepEqual((await scene.upgrades()).map((one) => summary(one) + planText(one)), [
    "compatible",
  ]);
});

test("a file that the module reads counts by its content", async () => {
  const version = (expression: string, text: string) => ({
    "main.tf": thing(`v = ${expression}`),
    "files/a.txt": text,
  });
  const row = (expression: string, text: string, plan: string): Row => (
    { before: version(expression, "one ${n}"), after: version(expression, text), plan }
  );
  const path = '"${path.module}/files/a.txt"';
  await assertPlans({
    same: row(`file(${path})`, "one ${n}", ""),
    other: row(`file(${path})`, "two", "~acme_thing.a(v)"),
    template: row(`templatefile(${path}, { n = 1 })`, "one 1", ""),
    digest: row(`filemd5(${path})`, "two", "?acme_thing.a"),
    path: row(path, "two", "?acme_thing.a"),
    computed_path: row(
      'file("${path.module}/files/${terraform.workspace}.txt")',
      "two",
      "?acme_thing.a",
    ),
  });
});

test("an output counts where the caller reads it", async () => {
  const versions = (before: string, after: string) => ({
    before: block('output "o"', `value = ${before}`),
    after: block('output "o"', `value = ${after}`),
  });
  await assertPlans({
    unread: { ...versions("1", "2"), plan: "" },
    read: {
      ...versions("1", "2"),
      root: resource("a", "input = module.m.o"),
      plan: "~output.o(value)",
    },
    whole: {
      ...versions("1", "2"),
      root: resource("a", "input = jsonencode(module.m)"),
      plan: "~output.o(value)",
    },
    same: { ...versions("2", "1 + 1"), root: resource("a", "input = module.m.o"), plan: "" },
    guarded: {
      ...versions("1", "1"),
      after: "",
      root: resource("a", "input = try(module.m.o, 0)"),
      plan: "~output.o(value)",
    },
  });
});

test("a value is shown only if it is written in the module", async () => {
  using scene = await sceneOf({
    own: { before: thing('v = "old"'), after: thing('v = "new"') },
    given: {
      before: X + thing("v = var.x\nw = length(var.x)"),
      after: X +
        block(
          'variable "y"',
          "default = 1",
          block("validation", 'condition = var.x == ""', 'error_message = "Not ${var.x}."'),
        ) +
        thing("v = upper(var.x)\nw = 0"),
      args: 'x = "secret"',
    },
  });
  const [given, own] = await scene.upgrades();
  assert.deepEqual(own!.plan.change, [
    { address: "acme_thing.a", arguments: ["v"], values: { v: { from: '"old"', to: '"new"' } } },
  ]);
  assert.deepEqual(given!.plan.change, [{ address: "acme_thing.a", arguments: ["v", "w"] }]);
  assert.match(given!.findings[0]!.message, /Not …\./);
  assert.doesNotMatch(JSON.stringify(given), /secret/i);
});

test("a default is a finding only where it reaches something", async () => {
  const row = (before: string, after: string, body: string, bodyAfter = body) => ({
    before: variable("d", `default = ${before}`) + thing(body),
    after: variable("d", `default = ${after}`) + thing(bodyAfter),
  });
  const upgrades = await judged({
    spaces: row('"1 15 * * *"', '"11 5 * * *"', "v = var.d"),
    unused: row("1", "2", ""),
    off: row("1", "2", "count = 0\nv = var.d"),
    emptied: row("{}", "null", "v = var.d"),
    beside_a_change: row(
      "{}",
      "null",
      "v = merge(var.d, { a = 1 })",
      "v = merge(var.d, { a = 2 })",
    ),
  });
  assert.deepEqual(mapValues(upgrades, summary), {
    spaces: "review, default-changed d",
    unused: "compatible",
    off: "compatible",
    emptied: "compatible",
    beside_a_change: "compatible",
  });
});

test("a unit's variables are those that the model reads", async () => {
  const unit = (inner = "", rest = "") =>
    block("terraform", `source = "${sourceAt("v1.0.0")}"`, inner) + rest;
  const extra = (flag: string) =>
    block('extra_arguments "v"', 'commands = ["plan"]', `arguments = ["${flag}"]`);
  const declared = variable("on", "type = bool", "default = false");
  using scene = await Scene.of({
    "v1.0.0": declared + resource("a", "count = var.on ? 1 : 0"),
    "v2.0.0": declared,
  }, {
    "environment/terragrunt.hcl": unit(),
    "order/terragrunt.hcl": unit(),
    "order/terraform.tfvars": "on = true\n",
    "order/prod.auto.tfvars": "on = false\n",
    "root.hcl": block("terraform", extra("-var=on=false")),
    "replaced/terragrunt.hcl": unit(extra("-lock=false"), block("include", 'path = "../root.hcl"')),
    "generated/terragrunt.hcl": unit(
      "",
      block(
        'generate "v"',
        'path = "a.auto.tfvars"',
        'if_exists = "overwrite"',
        'contents = "on = false"',
      ),
    ),
  });
  const upgrades = await scene.upgrades("-env", "TF_VAR_on=true");
  assert.deepEqual(
    upgrades.map((one) => `${one.user.split("/")[0]} ${one.verdict} ${planText(one)}`),
    [
      "environment review -a[0]",
      "generated compatible ",
      "order compatible ",
      "replaced review -a[0]",
    ],
  );
});
