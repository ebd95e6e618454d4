// One small sample of each kind of file that is read, and seeded ways to damage it.
import { NO_SETTINGS } from "../../src/config/loader.ts";
import { readTree, type Tree } from "../../src/pins/tree.ts";
import { loaderOf } from "./in_memory.ts";
import type { Random } from "./random.ts";

const GIT = "git::https://example.com/acme/vpc.git";
const reading = (expression: string) => ({
  "terragrunt.hcl": `terraform {\n  source = "${GIT}?ref=\${${expression}}"\n}\n`,
});
const VARIABLE = {
  "main.tf": 'variable "v" {}\nmodule "m" {\n  source = "acme/vpc/aws"\n  version = var.v\n}\n',
};

export interface Sample {
  readonly path: string;
  readonly text: string;
  /** The files that read it. */
  readonly others?: Record<string, string>;
}

export const SAMPLES: readonly Sample[] = [
  {
    path: "main.tf",
    text: `locals {
  m = { for k, v in { a = [1, 2.5], "b" = [3] } : k => v[*] if !(k == "c" || 1 + 2 * 3 < -4) }
  t = <<-EOT
    %{ for one in local.m.a ~}\${one}%{ if true }.%{ else }\\n%{ endif }%{ endfor ~}
  EOT
  v = try(local.m.x, regex("^(\\\\d+)[.]?", local.t)[0] == "1" ? format("%s.0.0", "1") : null)
}
module "m" {
  source  = "acme/vpc/aws"
  version = "~> \${local.v}"
}
# v1.0.0 = https://example.com/v1.0.0
module "c" {
  source = "${GIT}?ref=8f3c1a9e5b7d" # renovate: a=b version=v1.0.0
}
module "z" {
  source = "https://example.com/vpc/latest/vpc-1.0.0.zip//a"
}
`,
  },
  {
    path: "main.tf.json",
    text:
      '{"locals": {"v": ["1.0.0"]}, "module": {"m": {"source": "acme/vpc/aws", "version": "${local.v[0]}"}}}',
  },
  { path: "terraform.tfvars", text: '# a\nw = { a = [1] }\nv = "1.0.0"\n', others: VARIABLE },
  { path: "terraform.tfvars.json", text: '{"w": [1e3, null], "v": "1.0.0"}', others: VARIABLE },
  {
    path: "v.json",
    text: '{"a": [1.5, true, "\\u00e9"], "v": "v1.0.0"}',
    others: reading('jsondecode(file("v.json")).v'),
  },
  {
    path: "v.yaml",
    text: "a: &a\n  v: 'v1.0.0' # é\nl:\n  - [1, { c: ~ }]\nt: |\n  d\n<<: *a\n",
    others: reading('yamldecode(file("v.yaml")).v'),
  },
  {
    path: "v.tftpl",
    text: '%{ if a != "é" ~}\nv${a}.0.0%{ endif }$${b}',
    others: reading('trimsuffix(templatefile("v.tftpl", { a = 1 }), "$${b}")'),
  },
  {
    path: "terragrunt.hcl",
    text: `include "r" {
  path = "root.hcl"
  merge_strategy = "deep"
}
feature "f" {
  default = deep_merge({ a = ["v1.0.0"] }, include.r.inputs)
}
inputs = { a = fileset(".", "**/*.{hcl,tf}") }
generate "g" {
  path = "g.tf"
  contents = "terraform {\\n required_version = \\"\${include.r.locals.v}\\"\\n}"
}
${reading("feature.f.value.a[0]")["terragrunt.hcl"]}`,
    others: { "root.hcl": 'locals {\n  v = "1.0.0"\n}\ninputs = { a = [1] }\n' },
  },
  {
    path: "terragrunt.stack.hcl",
    text: `include "i" {
  path = "more.hcl"
}
stack "s" {
  source = "${GIT}//s?ref=v1.0.0"
  path = "s"
  autoinclude {
    unit "a" {
      source = "./u"
      path = basename(unit.b.path)
      values = { v = "v1.0.0" }
    }
  }
}
`,
    others: {
      "more.hcl": 'unit "b" {\n  source = "./u"\n  path = "b"\n}\n',
      "u/terragrunt.hcl": reading("values.v")["terragrunt.hcl"],
    },
  },
  { path: ".terraform-version", text: "# a\n  ~> 1.0.0 # b\n" },
  {
    path: ".opentofu-version",
    text: "latest:^1\\.5\\.[0-9]+$\n",
    others: { ".tfswitchrc": "1.0.0" },
  },
  { path: ".tool-versions", text: "# a\nnode 1\nterraform  1.0.0 system # b\n" },
  {
    path: "mise.toml",
    text:
      `[env]\na = """\n"b\\""""\n[tools] # c\n"aqua:hashicorp/terraform[d=e]" = [{ version = 'prefix:1.0' }, "f\\n"]\n`,
  },
  { path: ".tfswitch.toml", text: 'product = "terraform"\nversion = "1.0.0"\n' },
  {
    path: "marked.txt",
    text:
      `a = "~> 1.0" # hclsemver:pin provider acme/a\n<!-- hclsemver:pin module ${GIT} -->\nv1.0.0-rc.1\n`,
  },
  {
    path: "Dockerfile",
    text: 'ARG V="1.0.0"\nFROM --platform=a \\\n  hashicorp/terraform:${V} AS b\n',
  },
  {
    path: ".github/workflows/ci.yml",
    text:
      "env: { V: &v 1.0.0 }\njobs:\n  a:\n    steps:\n      - uses: hashicorp/setup-terraform@v3\n" +
      "        with:\n          terraform_version: ${{ env.V }}\n",
  },
  { path: "atlantis.yaml", text: "projects:\n  - dir: .\n    terraform_version: v1.0.0\n" },
];

const PIECES = [
  ...`" ' """ \\ \${ %{ } { [ ] ( ) , . = : ? * & - + # // /* <<A ... => ~ 0 9e999 \0 é \ufeff \u2028`
    .split(" "),
  ...[" ", "\n", "\r", "\t", "null", "local.v", "__proto__", "hclsemver:pin "],
];

/** A few characters are dropped, repeated, moved or added. */
export function damaged(text: string, random: Random): string {
  for (let count = 1 + random.below(3); count > 0; count--) {
    const [at, from] = [random.below(text.length + 1), random.below(text.length + 1)];
    const added = random.pick(["", random.pick(PIECES), text.slice(from, from + random.below(20))]);
    text = text.slice(0, at) + added + text.slice(at + random.below(3));
  }
  return text;
}

/** Makes texts in which one short piece is repeated, as slow patterns and deep nesting need. */
export function pumped(text: string, random: Random): (length: number) => string {
  const at = random.below(text.length);
  const own = text.slice(at, at + 1 + random.below(8));
  const piece = random.pick([own, own[0]!, random.pick(PIECES), random.pick(PIECES) + own]);
  return (length) => text.slice(0, at) + piece.repeat(length / piece.length) + text.slice(at);
}

export function treeWith({ path, others }: Sample, text: string | Uint8Array): Tree {
  return readTree(loaderOf({ ...others, [path]: text }, NO_SETTINGS), {
    engine: "terraform",
    isIgnored: () => false,
    marked: [(one) => /marked|Dockerfile|ci\.yml|atlantis/.test(one)],
  });
}
