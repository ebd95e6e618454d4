import assert from "node:assert/strict";
import { rootScopes } from "../../src/config/root_scope.ts";
import { formatConstant } from "../../src/hcl/types.ts";
import { isDeepStrictEqual } from "node:util";
import { concatBytes } from "../../src/base/bytes.ts";
import { is, sortedEntries, unknownIn, type Value } from "../../src/hcl/value.ts";
import { EXPRESSION_LOCALS, generatedExpression } from "../support/generated_expression.ts";
import { decode, encode, loaderOf } from "../support/in_memory.ts";
import { testWith } from "../support/programs.ts";
import { Random, scaled } from "../support/random.ts";
import { runTerraform } from "../support/terraform.ts";
import { Tree } from "../support/tree.ts";

function localsOf(
  text: string | Uint8Array,
  more: Record<string, string> = {},
): (name: string) => Value {
  const folder = loaderOf({ "main.tf": text, ...more }).at("");
  const [scope] = rootScopes(folder, folder.module("terraform"));
  const locals = scope!.objectOf(scope!.module.locals, "local");
  return (name) => locals.entries.get(name)!;
}

const UNKNOWN = Symbol("unknown");

function plain(value: Value): unknown {
  if (unknownIn(value)) return UNKNOWN;
  if (is(value, "tuple")) return value.items.map(plain);
  if (is(value, "object")) {
    return Object.fromEntries(sortedEntries(value).map(([key, one]) => [key, plain(one)]));
  }
  return is(value, "text") ? value.text : is(value, "number") ? value.value : value;
}

/** Ours, with Terraform's value in the place of each part that is unknown. */
function filled(ours: unknown, theirs: unknown): unknown {
  if (ours === UNKNOWN) return theirs;
  if (typeof ours !== "object" || !ours) return ours;
  const at = (key: string | number) => (theirs as Record<string, unknown> | null)?.[key];
  if (Array.isArray(ours)) return ours.map((one, index) => filled(one, at(index)));
  return Object.fromEntries(Object.entries(ours).map(([key, one]) => [key, filled(one, at(key))]));
}

const CORNER_CASES = [
  'lookup(tomap({ a = 1 }), "b", "1.10")',
  'concat(tolist(["a"]), tolist([1]))',
  'replace("abc", "/(a)/", "$01")',
  'replace("a\\u000bb", "/\\\\s/", "x")',
];

testWith(["terraform"], "a known value is the one that terraform console gives", async () => {
  const count = Number(Deno.env.get("HCLSEMVER_TEST_EXPRESSIONS") ?? 4000);
  const expressions = Array.from(
    { length: count },
    (_, seed) => generatedExpression(new Random(seed), 1 + seed % 4),
  ).concat(CORNER_CASES);
  const results = expressions.map((one) => `try(base64encode(jsonencode(${one})), "")`);
  using tree = new Tree({
    "main.tf": `locals {${EXPRESSION_LOCALS}results = [\n${results.join(",\n")}\n]\n}\n`,
  });
  const { stdout, stderr } = await runTerraform(tree.root, ["console"], {
    input: "local.results\n",
  });
  assert.equal(stderr, "");
  // One line for each result. It is empty after an error, and not in quotes if Terraform cannot tell.
  const theirs = stdout.trim().split("\n").slice(1, -1).map((line) => /"(.+)"/.exec(line)?.[1])
    .map((encoded) => encoded && decode(Uint8Array.fromBase64(encoded)));
  assert.equal(theirs.length, expressions.length);
  const ours = localsOf(
    `locals {${EXPRESSION_LOCALS}${expressions.map((one, at) => `r${at} = ${one}\n`).join("")}}\n`,
  );
  const valid = theirs.flatMap((json, at) =>
    json === undefined
      ? []
      : { expression: expressions[at], ours: plain(ours(`r${at}`)), theirs: JSON.parse(json) }
  );
  const differing = valid.filter((one) =>
    !isDeepStrictEqual(filled(one.ours, one.theirs), one.theirs)
  );
  assert.equal(differing.slice(0, 25).map((one) => JSON.stringify(one)).join("\n"), "");
  const known = valid.filter((one) => one.ours !== UNKNOWN).length;
  assert.ok(valid.length > count / 2 && known > valid.length * 0.9, `${known} of ${valid.length}`);
});

Deno.test("a mutated expression gives a value or a reason with its place", () => {
  const noise = encode('"\\${}%~<[]()#/*=,:?.\n\0-E');
  let unknowns = 0;
  for (let seed = 0; seed < scaled(8000); seed++) {
    const random = new Random(seed);
    const bytes = [...encode(generatedExpression(random, 3))];
    bytes.splice(
      random.below(bytes.length),
      random.below(3),
      ...random.some(2, () => random.pick([...noise])),
    );
    const text = concatBytes([
      encode(`locals {${EXPRESSION_LOCALS}r = `),
      new Uint8Array(bytes),
      encode("\n}\n"),
    ]);
    const value = localsOf(text)("r") ?? null;
    // A bare `local` holds itself, so the walk needs its limit.
    formatConstant(value);
    const unknown = unknownIn(value);
    if (unknown) assert.ok(unknown.place.line > 0 && ++unknowns, `seed ${seed}`);
  }
  assert.ok(unknowns > scaled(1000));
});

Deno.test("cycles and values that grow without end are unknown, and say why", () => {
  const chain = (first: string, next: (previous: string) => string, length: number) =>
    `l0 = ${first}\n` +
    Array.from({ length }, (_, at) => `l${at + 1} = ${next(`local.l${at}`)}\n`).join("");
  const loops = "[for a in local.l : ".repeat(8) + "1" + "]".repeat(8);
  const cases: [string, RegExp][] = [
    ["r = local.a\na = local.b\nb = local.a\n", /local.a depends on itself/],
    [chain('"ab"', (one) => `"\${${one}}\${${one}}"`, 60) + "r = local.l60\n", /limit/],
    [chain("[1]", (one) => `concat(${one}, ${one})`, 60) + "r = local.l60\n", /limit/],
    [chain("[1]", (one) => `[${one}, ${one}]`, 60) + "r = jsonencode(local.l60)\n", /limit/],
    [chain("[1]", (one) => `[${one}, ${one}]`, 60) + "r = flatten(local.l60)\n", /limit/],
    [chain('"a"', (one) => one, 5000) + "r = local.l5000\n", /limit of 400 levels/],
    [`l = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]\nr = jsonencode(${loops})\n`, /1,000,000 steps/],
    [`r = regex("((a?)){999}b", "${"a".repeat(900)}")\n`, /1,000,000 steps/],
    [`r = ${"(".repeat(500)}1${")".repeat(500)}\n`, /100 levels/],
    [`r = 1${" + 1".repeat(20_000)}\n`, /100 levels/],
  ];
  for (const [locals, reason] of cases) {
    assert.match(
      String(unknownIn(localsOf(`locals {\n${locals}}\n`)("r"))),
      reason,
      locals.slice(0, 60),
    );
  }
});

Deno.test("an unknown or broken local harms only what reads it, and try does not hide it", () => {
  const locals = localsOf(`locals {
    broken = 1 +* 2
    map = { good = "a", bad = local.broken, secret = data.x.y.z, none = {}.a }
    good = local.map.good
    tried = try(local.map.none, "fallback")
    absent = try(local.map.other, "fallback")
    decided = data.x.y.z == "a" && false
  }`);
  assert.deepEqual(["good", "tried", "absent", "decided"].map((name) => plain(locals(name))), [
    "a",
    UNKNOWN,
    "fallback",
    false,
  ]);
});

Deno.test("a variable is converted to its type, with the defaults of optional attributes", () => {
  const locals = localsOf(
    `variable "v" {
      type = map(object({ a = optional(string, "1.0"), b = optional(string), c = string }))
    }
    locals { r = var.v.k }`,
    { "terraform.tfvars": "v = { k = { c = 5, dropped = 1 } }" },
  );
  assert.deepEqual(plain(locals("r")), { a: "1.0", b: null, c: "5" });
});
