// Generated roots and units in all their odd forms: damaged, ignored, overridden and calling each other.
import { generateEstate, NET, TIERS } from "./generated_estate.ts";
import { policyOf } from "./in_memory.ts";
import { Random } from "./random.ts";
import { moduleBlock } from "./samples.ts";

const CONSTRAINTS = ["~> 1.0", "~> 1.0", "~> 1.0", "1.4.0", ">= 1.0", "~> 2.0", "< 2.0", "1.x"];
const SOURCES = ["acme/alpha", "acme/alpha", "registry.terraform.io/acme/Alpha", "acme/beta"];
const ON_CORE = [">= 1.9", ">= 1.9", "~> 1.9.0", "1.9.8", ">= 1.11", "< 1.9"];

/** A root that calls no local module. Most are standalone; the rest differ from those in one way. */
export function smallRoot(random: Random, others: string[]): Record<string, string> {
  const rarely = (text: string) => random.below(9) === 0 ? text : "";
  const entry = (name: string) =>
    `    ${name} = { source = "${random.pick(SOURCES)}"${
      random.below(8) > 0 ? `, version = "${random.pick(CONSTRAINTS)}"` : ""
    } }\n`;
  const core = () => `  required_version = "${random.pick(ON_CORE)}"\n`;
  const block = (body: string) => `terraform {\n${body}}\n`;
  const providers = (body: string) => `  required_providers {\n${body}  }\n`;
  const call = `module "m" {\n  source = "../../${random.pick(others)}"\n}\n`;
  const extras = {
    "core.tf": block(core()),
    "legacy.tf": `provider "alpha" {\n  version = "${random.pick(CONSTRAINTS)}"\n}\n`,
    "override.tf": block(providers(entry("alpha"))),
    "main.tofu": block(core() + providers(entry("alpha"))),
    "ignored.tf": random.pick([call, block(core())]),
    "damaged.tf": call + "resource {",
    "call.tf": call,
    "a.tftest.hcl": `run "a" {\n${call.replace(' "m"', "")}}\n`,
    ".terraform-version": "1.9.8\n",
    ".opentofu-version": "1.8.0\n",
    ".terraform.lock.hcl":
      'provider "registry.terraform.io/acme/alpha" {\n  version = "1.4.0"\n}\n',
  };
  return {
    "main.tf": block(
      (random.below(6) > 0 ? core() : "") + providers(entry("alpha") + rarely(entry("second"))),
    ),
    ...Object.fromEntries(Object.entries(extras).filter(() => random.below(14) === 0)),
  };
}

/** A unit with a remote source, and the file above it that it includes. */
function unitFiles(random: Random, tier: string): Record<string, string> {
  const maybe = (text: string) => random.below(3) === 0 ? text : "";
  const generate = (name: string) =>
    `generate "${name}" {\n  path = "${name}.tf"\n  if_exists = "overwrite"\n  contents = <<EOF\n` +
    `${smallRoot(random, ["x"])["main.tf"]}EOF\n}\n`;
  const source = `terraform {\n  source = "git::${NET}?ref=v1.0.0"\n}\n`;
  const parent = random.pick(["root.hcl", "terragrunt.hcl"]);
  const files = {
    [`${tier}/units/${parent}`]: maybe(source) + maybe(generate("a")) +
      maybe(`terraform_version_constraint = "${random.pick(ON_CORE)}"\n`) +
      maybe(`terragrunt_version_constraint = "${random.pick([">= 0.70", ">= 0.90"])}"\n`),
    [`${tier}/units/u/terragrunt.hcl`]:
      `include {\n  path = find_in_parent_folders("${parent}")\n}\n${source}${
        maybe(generate("b"))
      }`,
  };
  if (maybe("x")) files[`${tier}/units/.terragrunt-version`] = "0.80.0\n";
  if (maybe("x")) files[`${tier}/units/u/main.tf`] = smallRoot(random, ["x"])["main.tf"]!;
  return files;
}

/** A generated estate, with small roots and units beside it. */
export function estateOf(seed: number) {
  const random = new Random(seed);
  const { "versions.yaml": rules, ...files } = generateEstate(random).files;
  const folders = TIERS.flatMap((tier) => ["a", "b", "c"].map((name) => `${tier}/${name}`));
  for (const folder of folders) {
    for (const [name, text] of Object.entries(smallRoot(random, folders))) {
      files[`${folder}/${name}`] = text;
    }
  }
  for (const tier of TIERS) Object.assign(files, unitFiles(random, tier));
  const policy = rules!.replace(/var_files.*\n/, 'ignore: ["**/ignored.tf"]\n') +
    random.pick(["", "", "check: { missing-version: warning }\n", "engine: opentofu\n"]);
  return { files, policy: policyOf(policy), as: random.pick([undefined, undefined, "dev"]) };
}

/** Each is a way for a folder to reach `target`, or to seem to. */
export function reaching(random: Random, target: string): Record<string, string> {
  const path = `../../${target}`;
  const call = (source: string) => `module "far" {\n  source${source}\n}\n`;
  return random.pick<Record<string, string>>([
    { "far.tf": call(` = "${path}"`) },
    { "far.tf": call(` /* why */ = ("${path}")`) },
    { "far.tf": call(` = "\\u002e${path.slice(1)}"`) },
    { "far.tf": call(` = <<EOF\n${path}\nEOF`) },
    { "far.tf": call(` = "x" == "y" ? "x" : "${path}"`) },
    {
      "far.tf": call(" = var.path") + 'variable "path" {}\n',
      "a.auto.tfvars": `path = "${path}"\n`,
    },
    { "far.tf": call(` = "\${var.up}/${target}"`) + 'variable "up" {}\n' },
    { "far.tf": call(` = "${path}"`) + "resource {" },
    { "far.tf": `locals {\n  path = "${path}"\n}\nresource {` },
    { "far.tf": [...call(` = "${path}"`)].join("\0") },
    { "far.tf.json": `{"module": {"far": {"sourc\\u0065": "${path}"}}}` },
    { "terragrunt.hcl": `terraform {\n  source = "${path}"\n}\n` },
    { "far.tf": call(` = "acme/vpc/aws"\n  version = trimspace(file("${path}/version.txt"))`) },
    { "far.tf": call(` = "git::${NET}?ref=v1.0.0"`) },
  ]);
}

/** Units at several depths, below files of the same names at several depths. */
export function unitEstate(random: Random): Record<string, string> {
  const maybe = (text: string, odds = 3) => random.below(odds) === 0 ? text : "";
  const terraform = (source: string) => `terraform {\n  source = "${source}"\n}\n`;
  const remote = (ref: string) => terraform(`git::${NET}?ref=${ref}`);
  const locals = () =>
    `locals {\n  refs = { a = "v1.0.0", b = "v1.${random.below(3)}.0" }\n  ref = ${
      random.pick([
        "local.refs.a",
        "local.refs.b",
        'lookup(local.refs, basename(get_terragrunt_dir()), "v1.3.0")',
        'get_env("REF", local.refs.a)',
      ])
    }\n}\n`;
  const generate = (contents: string) =>
    `generate "g" {\n  path = "g.tf"\n  if_exists = "overwrite"\n  contents = <<EOF\n${contents}EOF\n}\n`;
  const shared = () =>
    locals() + maybe(remote("${local.ref}")) +
    maybe(generate(smallRoot(random, ["x"])["main.tf"]!));
  const files: Record<string, string> = {
    "root.hcl": shared(),
    "common/a.hcl": shared(),
    "modules/m/main.tf": smallRoot(random, ["x"])["main.tf"]! + moduleBlock("1.0.0"),
  };
  for (const group of TIERS.flatMap((tier) => [tier, `${tier}/x`, `${tier}/x/y`])) {
    for (const name of ["root.hcl", "env.hcl", "terragrunt.hcl"]) {
      if (maybe("x")) files[`${group}/${name}`] = shared() + maybe("inputs = {", 12);
    }
    const toModule = `${"../".repeat(group.split("/").length + 1)}modules/m`;
    for (const name of ["a", "b"]) {
      const path = random.pick([
        'find_in_parent_folders("root.hcl")',
        'find_in_parent_folders("root.hcl")',
        'find_in_parent_folders("env.hcl")',
        "find_in_parent_folders()",
        '"${dirname(find_in_parent_folders("root.hcl"))}/common/a.hcl"',
        `"../${name === "a" ? "b" : "a"}/terragrunt.hcl"`,
      ]);
      files[`${group}/${name}/terragrunt.hcl`] =
        `include "up" {\n  path = ${path}\n  expose = true\n}\n` + maybe(locals()) +
        random.pick([
          "",
          remote("v1.0.0"),
          remote("${include.up.locals.ref}"),
          remote("${include.up.locals.ref}"),
          maybe(terraform(toModule)),
        ]) + maybe(generate(`module "m" {\n  source = "${toModule}"\n}\n`), 12);
    }
  }
  return files;
}
