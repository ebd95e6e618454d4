// deno task bench:terragrunt
// Times `check` on generated units with three includes each, beside the bare read loop.
import { BUNDLE } from "../support/cli.ts";
import { oneRule, providerBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";
import { type Job, medians, printRatio, readLoop, runJob } from "./measure.ts";

const UNITS = 5000;
const TIERS = ["dev", "stg", "prd"];
const MODULES = 20;

const include = (label: string, path: string) =>
  `include "${label}" {\n  path   = ${path}\n  expose = true\n}\n`;

function generatedUnits(count: number): Tree {
  const modules = Array.from({ length: MODULES }, (_, at) => `m${at}`);
  const files: Record<string, string> = {
    "versions.yaml": `tiers: [${TIERS}]\n${oneRule('"*": 1.2.0', "acme/modules")}`,
    "raised.yaml": `tiers: [${TIERS}]\n${oneRule('"*": 1.3.0', "acme/modules")}`,
    "root.hcl": 'generate "providers" {\n  path     = "providers.tf"\n  contents = <<EOF\n' +
      `${providerBlock("~> 5.0")}provider "aws" {\n  region = "\${get_env("REGION")}"\n}\nEOF\n}\n`,
  };
  for (const tier of TIERS) {
    files[`${tier}/env.hcl`] = `locals {\n  versions = {\n${
      modules.map((name) => `    ${name} = "v1.2.0"\n`).join("")
    }  }\n}\n`;
  }
  for (const name of modules) {
    files[`common/${name}.hcl`] =
      `locals {\n  source = "git::https://example.com/acme/modules.git//${name}"\n}\n`;
  }
  for (let at = 0; at < count; at++) {
    const name = modules[at % MODULES];
    files[`${TIERS[at % 3]}/service-${Math.floor(at / 60)}/${name}/terragrunt.hcl`] =
      include("root", 'find_in_parent_folders("root.hcl")') +
      include("env", 'find_in_parent_folders("env.hcl")') +
      include("common", `"\${dirname(find_in_parent_folders("root.hcl"))}/common/${name}.hcl"`) +
      `terraform {\n  source = "\${include.common.locals.source}?ref=\${include.env.locals.versions.${name}}"\n}\n` +
      `inputs = {\n  name = "service-${at}"\n}\n`;
  }
  return new Tree(files);
}

const program = (cwd: string, ...args: string[]): Job => ({
  program: Deno.execPath(),
  args: ["run", "--no-config", "--no-prompt", "--allow-read", BUNDLE, ...args],
  cwd,
});
const check = (cwd: string): Job => program(cwd, "check", "-strict");

using small = generatedUnits(UNITS);
using large = generatedUnits(UNITS * 10);
console.log((await runJob(check(small.root))).out.trim());
const ms = await medians({ loop: readLoop(small.root), small: check(small.root) }, 11);
printRatio(`check of ${UNITS} units`, ms.small, ms.loop, "the read loop");
const more = await medians({
  small: check(small.root),
  large: check(large.root),
  raise: program(small.root, "-config", "raised.yaml", "-dry-run"),
}, 3);
printRatio(`check of ${UNITS * 10} units`, more.large, more.small, `${UNITS} units`);
printRatio("dry run that raises them all", more.raise, more.small, "check");
