// Seeded upgrades of modules that are made of `terraform_data`. Each is valid before and after.
import type { Random } from "../support/random.ts";
import type { Files } from "../support/tree.ts";

interface Block {
  name: string;
  /** Its `count` or `for_each`, or empty. */
  repeat: string;
  value: string;
}

interface Resource extends Block {
  /** The resource whose attribute it reads. */
  reads?: [resource: Resource, attribute: string];
  more?: string;
}

interface Module {
  defaults: Record<string, string>;
  resources: Resource[];
  calls: (Block & { module: Module })[];
  statements: string[];
}

const TYPES: Record<string, [type: string, values: string[]]> = {
  on: ["bool", ["true", "false"]],
  size: ["number", ["0", "1", "2", '"3"']],
  names: ["list(string)", ["[]", '["a"]', '["a", "b"]', '["c", "b"]']],
  rules: ["list(object({ name = string, port = optional(number, 80) }))", [
    "[]",
    '[{ name = "a" }]',
    '[{ name = "a", port = 443 }, { name = "b" }]',
  ]],
  label: ["string", ['"x"', '"y"', '""']],
};

/** What a root passes that only Terraform knows. `ROOT` and `ROOT_VARIABLES` give them values. */
const UNKNOWN: Record<string, string[]> = {
  on: ["var.yes", "var.no"],
  size: ["var.two"],
  names: ["var.letters"],
  rules: ['[{ name = "a", port = var.two }]'],
  label: ["terraform_data.seed.output", '"id-${terraform_data.seed.id}"'],
};

export const ROOT =
  ["yes", "no", "two", "letters"].map((name) => `variable "${name}" {}\n`).join("") +
  'resource "terraform_data" "seed" {\n  input = "seed"\n}\n';

export const ROOT_VARIABLES = { yes: true, no: false, two: 2, letters: ["a", "d"] };

const COUNTS = [
  "1",
  "2",
  "var.on ? 1 : 0",
  "var.size",
  "length(var.names)",
  "var.on && var.size > 1 ? 1 : 0",
]
  .map((one) => `count = ${one}`);
const KEYS = [
  'toset(["a", "b"])',
  "toset(var.names)",
  "{ for r in var.rules : r.name => r.port }",
  '{ for r in var.rules : "${r.name}-${r.port}" => r.port }',
  '{ for n in var.names : n => var.label if n != "b" }',
  "var.on ? { a = 1 } : {}",
  'merge({ a = var.label }, [for n in var.names : { (n) = "n" }]...)',
].map((one) => `for_each = ${one}`);

/** The forms in one row have the same value. */
const VALUES = [
  ["var.label", "local.label", "try(var.label, null)"],
  ['"${var.label}-a"', 'format("%s-a", local.label)', 'join("-", [var.label, "a"])'],
  ['"fixed"', 'lookup({}, "k", "fixed")', 'try(local.settings.absent, "fixed")'],
  ['"other"', 'lower("OTHER")'],
  ["var.size", "local.settings.size"],
  ["{ on = var.on, names = var.names }", "merge({ on = var.on }, { names = var.names })"],
  ["upper(var.label)", "upper(local.label)"],
  ["[for r in var.rules : r.port]", "[for rule in var.rules : rule.port]"],
  ["var.names", "tolist(var.names)"],
];

function anyRepeat(random: Random): string {
  return random.pick(["", "", random.pick(COUNTS), random.pick(KEYS)]);
}

function anyResource(random: Random, name: string, earlier: Resource[]): Resource {
  const isReading = earlier.length > 0 && random.below(4) === 0;
  return {
    name,
    repeat: anyRepeat(random),
    value: random.pick(VALUES)[0]!,
    reads: isReading ? [random.pick(earlier), random.pick(["id", "output"])] : undefined,
  };
}

function anyModule(random: Random, depth: number): Module {
  const resources: Resource[] = [];
  for (let at = 1 + random.below(3); at > 0; at--) {
    resources.push(anyResource(random, `r${at}`, resources));
  }
  return {
    defaults: Object.fromEntries(
      Object.entries(TYPES).map(([name, [, values]]) => [name, random.pick(values)]),
    ),
    resources,
    calls: random.some(depth, (at) => ({
      name: `c${at}`,
      repeat: anyRepeat(random),
      value: "",
      module: anyModule(random, depth - 1),
    })),
    statements: [],
  };
}

function moved(from: string, to: string): string {
  return `moved {\n  from = ${from}\n  to = ${to}\n}\n`;
}

function firstKey({ repeat }: Block): string {
  return repeat === "" ? "" : repeat.startsWith("count") ? "[0]" : '["a"]';
}

/** Changes one thing. A block is changed at most once, so that no two statements clash. */
function change(random: Random, module: Module, touched: Set<Block>): void {
  const calls = module.calls.filter((one) => !touched.has(one));
  if (calls.length > 0 && random.below(4) === 0) {
    return change(random, random.pick(calls).module, touched);
  }
  const isCall = calls.length > 0 && random.below(3) === 0;
  const blocks: Block[] = isCall ? module.calls : module.resources;
  const block = random.pick(blocks.filter((one) => !touched.has(one)));
  if (!block) return;
  touched.add(block);
  const address = () => `${isCall ? "module" : "terraform_data"}.${block.name}`;
  const [from, key] = [address(), firstKey(block)];
  const maybe = (statement: string) => random.below(2) && module.statements.push(statement);
  const drop = () => blocks.splice(blocks.indexOf(block), 1);
  const row = VALUES.find((forms) => forms.includes(block.value));
  random.pick([
    () => {
      block.name += "_new";
      maybe(
        random.below(3)
          ? moved(from, address())
          : moved(from, `${from}_mid`) + moved(`${from}_mid`, address()),
      );
    },
    () => {
      block.repeat = anyRepeat(random);
      const isOtherKind = firstKey(block) !== key;
      if (isOtherKind) maybe(moved(from + key, from + firstKey(block)));
    },
    () => block.repeat = block.repeat === "" ? random.pick(COUNTS) : anyRepeat(random),
    () => {
      drop();
      maybe(
        `removed {\n  from = ${from}\n  lifecycle {\n    destroy = ${
          random.below(2) === 0
        }\n  }\n}\n`,
      );
    },
    () => {
      const home = calls.find((one) => one !== block && one.repeat === "");
      if (!home || isCall) return;
      drop();
      block.name += "_down";
      home.module.resources.push(block);
      touched.add(home);
      maybe(moved(from, `module.${home.name}.${address()}`));
    },
    () => block.value = random.pick(VALUES)[0]!,
    () => block.value = random.pick(row ?? [""]),
    () => block.value = random.pick(row ?? [""]),
    () => {
      block.value = random.pick(VALUES)[0]!;
      (block as Resource).more = random.pick([
        "lifecycle {\n    ignore_changes = [input]\n  }",
        'triggers_replace = "new"',
      ]);
    },
    () => {
      const added = anyResource(random, `${block.name}_more`, module.resources);
      module.resources.push(added);
      touched.add(added);
    },
    () => {
      const name = random.pick(Object.keys(TYPES));
      module.defaults[name] = random.pick(TYPES[name]![1]);
    },
  ])();
}

function filesOf(module: Module, folder: string): Files {
  const own = ({ repeat }: Block) =>
    repeat === "" ? '"one"' : repeat.startsWith("count") ? "count.index" : "each.key";
  const read = ([target, attribute]: [Resource, string]) => {
    const name = `terraform_data.${target.name}`;
    if (!module.resources.includes(target)) return "null";
    return target.repeat === ""
      ? `${name}.${attribute}`
      : `[for one in ${name} : one.${attribute}]`;
  };
  const text = [
    ...Object.entries(TYPES).map(([name, [type]]) =>
      `variable "${name}" {\n  type = ${type}\n  default = ${module.defaults[name]}\n}\n`
    ),
    "locals {\n  label = var.label\n  settings = { size = var.size }\n}\n",
    ...module.resources.map((one) =>
      `resource "terraform_data" "${one.name}" {\n  ${one.repeat}\n` +
      `  input = [${one.value}, ${one.repeat.includes("var.") ? own(one) : 0}, ${
        one.reads ? read(one.reads) : 0
      }]\n  ${one.more ?? ""}\n}\n`
    ),
    ...module.calls.map((one, at) =>
      `module "${one.name}" {\n  source = "./m${at}"\n  ${one.repeat}\n  on = var.on\n  names = var.names\n` +
      `  label = ${
        one.repeat.startsWith("for_each") ? '"${var.label}${each.key}"' : "var.label"
      }\n}\n`
    ),
    ...module.statements,
  ];
  return Object.assign(
    { [`${folder}/main.tf`]: text.join("") },
    ...module.calls.map((one, at) => filesOf(one.module, `${folder}/m${at}`)),
  );
}

export function generatedUpgrade(random: Random, folder: string) {
  const module = anyModule(random, 2);
  const before = filesOf(module, folder);
  const touched = new Set<Block>();
  for (let count = 1 + random.below(3); count > 0; count--) change(random, module, touched);
  const hasUnknowns = random.below(3) === 0;
  const args = Object.entries(TYPES).filter(() => random.below(3) > 0).map(([name, [, values]]) =>
    `  ${name} = ${random.pick(hasUnknowns && random.below(2) ? UNKNOWN[name]! : values)}`
  );
  const repeat = random.pick(["", "", "", "", "count = 2", 'for_each = toset(["k"])']);
  return {
    before,
    after: filesOf(module, folder),
    body: [repeat, ...args].join("\n"),
    hasUnknowns,
  };
}
