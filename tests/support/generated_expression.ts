// Seeded expressions, mostly of the right type for their place, so that most of them have a value.
import type { Random } from "./random.ts";

type Kind = "string" | "number" | "bool" | "list" | "map" | "any";

export const EXPRESSION_LOCALS = `
  s = "v1.2.3"
  n = 7
  list = ["b", "a", "b", ""]
  mixed = [1, "two", true, null, [3], { k = "v" }]
  map = { dev = "1.0.0", prd = "2.0.0" }
  deep = { a = { b = [{ c = "x" }, { c = "y" }] }, n = 1.50 }
`;

/** In a form, each capital letter after `§` stands for an expression of that kind. */
const FORMS: Record<Exclude<Kind, "any">, string[]> = {
  string: [
    '"a${§S}b"',
    '"${§S}"',
    '"x ${~ §S ~} y"',
    '"%{ if §B }a%{ else } b %{~ endif }"',
    '"${§N}${§B}"',
    '"%{ for k, v in §M }${k}=${v},%{ endfor }"',
    '"%{ for v in §L ~} ${v} %{~ endfor }"',
    "(<<-E\n    a\n      ${§S}\n\n    $${x} \\n\n    E\n)",
    "(<<E\n a ${§S ~}\n  b\nE\n)",
    "(<<-E\n  %{ if §B ~}\n    a\n  %{~ endif }\n  b\n  E\n)",
    "trimspace(§S)",
    "chomp(§S)",
    "trim(§S, §S)",
    "trimprefix(§S, §S)",
    "trimsuffix(§S, §S)",
    "lower(§S)",
    "upper(§S)",
    "join(§S, §L)",
    'format("%s-%d%%%v", §S, §N, §A)',
    "tostring(§A)",
    "substr(§S, §N, §N)",
    "replace(§S, §S, §S)",
    'replace(§S, "/(\\\\d+)\\\\.?/", "<$1$$>")',
    'replace(§S, "/a*/", "-")',
    'regex("[a-z]+|\\\\d", §S)',
    'regex("^(?P<a>v)?(?P<b>.*?)\\\\.", §S).b',
    "basename(§S)",
    "dirname(§S)",
    "§L[§N]",
    "§M[§S]",
    "§M.dev",
    "lookup(§M, §S, §S)",
    "element(§L, §N)",
    "coalesce(§S, §A)",
    "jsonencode(§A)",
    "one(§L)",
    "local.deep.a.b.0.c",
    "(§B ? §S : §A)",
    "try(§S, §S)",
    "try(§A[0], §S)",
  ],
  number: [
    "(§N + §N * §N)",
    "(§N - §N - §N)",
    "(§N / §N)",
    "(§N % §N)",
    "-§N",
    "length(§A)",
    "tonumber(§S)",
    "min(§N, §N)",
    "max([§N, §N]...)",
    "index(§L, §S)",
    "(§B ? §N : §N)",
    "local.deep.n",
  ],
  bool: [
    "(§A == §A)",
    "(§S != §S)",
    "(§N < §N)",
    "(§N >= §N)",
    "(§B && §B || §B)",
    "!§B",
    "can(§A)",
    "can(§M[§S])",
    "can(lookup(§M, §S, §A))",
    "(lookup(§M, §S, §A) == §A)",
    "contains(§L, §A)",
    "startswith(§S, §S)",
    "endswith(§S, §S)",
    "strcontains(§S, §S)",
    "tobool(§S)",
    "alltrue([§B, §B])",
    "anytrue([§B, §B])",
  ],
  list: [
    "[§S, §S]",
    "[\n§A,\n§A, # c\n]",
    "split(§S, §S)",
    "keys(§M)",
    "values(§M)",
    "concat(§L, §L)",
    "flatten([§L, [§A]])",
    "compact(§L)",
    "distinct(§L)",
    "sort(§L)",
    "reverse(§L)",
    "slice(§L, §N, §N)",
    "tolist(§L)",
    "toset(§L)",
    "[for v in §L : upper(v) if v != §S]",
    "[for k, v in §A : k]",
    "local.deep.a.b[*].c",
    "local.deep.a.b.*.c",
    "§A[*]",
    'regexall("(\\\\d)(\\\\.)?", §S)',
    "coalescelist(§L, §L)",
    "(§B ? §L : §L)",
    "(§B ? §L : [])",
    "range(§N)",
    "range(§N, §N, §N)",
    'formatlist("%s:%v", §L, §A)',
    "setunion(§L, §L)",
    "setintersection(§L, §L)",
    "setsubtract(§L, §L)",
    "setproduct(§L, §L)",
    "try(§L, §A)",
  ],
  map: [
    "{ dev = §S, (§S) = §A }",
    '{\n  "a" : §S\n  b = §A\n}',
    "merge(§M, §M)",
    "merge([§M, null]...)",
    "zipmap(§L, §L)",
    "tomap(§M)",
    "{ for k, v in §M : upper(k) => v }",
    "{ for v in §L : v => §N... }",
    "jsondecode(jsonencode(§M))",
    "(§B ? §M : §M)",
    "(§B ? §M : {})",
    "{ for v in toset([§M, §M]) : jsonencode(v) => 1 }",
    'jsondecode("{\\"dev\\": \\"a\\\\u00e9\\", \\"n\\": [1.10, null, true]}")',
    "yamldecode(\"a: &x {b: 1.10, c: yes, d: 1.2.3, e: ~, f: '1'}\\ndev: *x\\nz: [v1, 0x1, 1e3, -5]\")",
    'yamldecode("b: &b {x: one}\\nc:\\n  <<: *b\\n  w: |\\n    t\\ndev: \\"a\\\\tb\\"")',
  ],
};

const LEAVES: Record<Exclude<Kind, "any">, string[]> = {
  string: [
    '"dev"',
    '""',
    '" a b\\n"',
    '"1.2.3"',
    '"."',
    '"a"',
    '"true"',
    '"12"',
    '"/x/y/../z/"',
    '"é<$${"',
    "local.s",
  ],
  number: ["0", "1", "2", "3", "1.10", "1e2", "0.1", "local.n"],
  bool: ["true", "false"],
  list: ["[]", "local.list", "local.mixed"],
  map: ["{}", "local.map", "local.deep"],
};

const KINDS: Record<string, Kind> = {
  S: "string",
  N: "number",
  B: "bool",
  L: "list",
  M: "map",
  A: "any",
};

export function generatedExpression(random: Random, depth: number, wanted: Kind = "any"): string {
  const isAny = wanted === "any" || random.below(30) === 0;
  if (isAny && random.below(15) === 0) return "null";
  const kind = isAny ? random.pick(Object.keys(FORMS) as (keyof typeof FORMS)[]) : wanted;
  if (depth === 0) return random.pick(LEAVES[kind]);
  return random.pick(FORMS[kind])
    .replace(
      /§(\w)/g,
      (_, letter) => generatedExpression(random, random.below(depth), KINDS[letter]),
    );
}
