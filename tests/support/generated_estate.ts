// Seeded estates: thin roots, nested shared modules, units, var files, lock files and version files.
import type { Random } from "./random.ts";

export const TIERS = ["dev", "stg", "prd"];
export const RELEASES = {
  alpha: ["1.0.0", "1.4.0", "2.0.0", "2.3.0", "3.0.0"],
  net: ["1.0.0", "1.4.0", "2.0.0", "3.0.0"],
  core: ["1.9.8", "1.10.5", "1.11.4"],
};
export const NET = "https://git.example.com/acme/net.git";

export type Subject = keyof typeof RELEASES;

export interface Deployment {
  tier: string;
  folder: string;
  /** For a Terragrunt unit: the folder of its source. */
  source?: string;
}

export interface Estate {
  files: Record<string, string>;
  deployments: Deployment[];
  strategy: string;
  /** The lowest version of each tier's target, which is a range if it is in `ranges`. */
  targets: Record<Subject, Record<string, string | undefined>>;
  ranges: Subject[];
}

const IN_ROOTS = ["~> 1.0", "~> 1.0", "1.0.0", "1.4.0", ">= 1.0", ">= 1.0, < 2.0", "<= 1.4.0", ""];
const IN_CHILDREN = ["~> 1.0", "~> 1.0", ">= 1.0", ">= 1.0", "< 3.0", "~> 1.4.0", "1.4.0", "", ""];
const ON_CORE = ["~> 1.9.0", "1.9.8", ">= 1.9", ">= 1.9, < 1.11", "", "", ""];

function module(random: Random, forms: readonly string[], callees: readonly string[]): string {
  const [alpha, core] = [random.pick(forms), random.pick(ON_CORE)];
  const mark = random.below(15) === 0 ? " # hclsemver:ignore" : "";
  const entry = `    alpha = { source = "acme/alpha", version = "${alpha}" }${mark}\n`;
  const net = `git::${NET}?ref=v${random.pick(["1.0.0", "1.0.0", "1.4.0"])}`;
  return `terraform {\n${core && `  required_version = "${core}"\n`}  required_providers {\n` +
    `${alpha && entry}  }\n}\n` +
    [...callees, ...random.below(2) === 0 ? [net] : []]
      .map((source, at) => `module "m${at}" {\n  source = "${source}"\n}\n`).join("");
}

function lockFile(random: Random): string {
  const version = random.pick(["1.0.0", "1.4.0", "1.4.0"]);
  return `provider "registry.terraform.io/acme/alpha" {\n  version = "${version}"\n}\n`;
}

export function generateEstate(random: Random): Estate {
  const files: Record<string, string> = {
    "modules/base/main.tf": module(random, IN_CHILDREN, []),
    "modules/app/main.tf": module(random, IN_CHILDREN, random.some(1, () => "../base")),
    "modules/db/main.tf": module(random, IN_CHILDREN, random.some(1, () => "../base")),
  };
  const deployments: Deployment[] = [];
  const addFiles = (folder: string) => {
    if (random.below(2) === 0) files[`${folder}/.terraform.lock.hcl`] = lockFile(random);
    if (random.below(3) === 0) files[`${folder}/.terraform-version`] = "1.9.8\n";
  };
  const callees = (up: string) =>
    ["app", "db", "base"].filter((_, at) => random.below(4) > at).map((one) =>
      `${up}modules/${one}`
    );
  for (const tier of TIERS) {
    const folder = `envs/${tier}`;
    if (random.below(4) === 0) {
      const source = `modules/${random.pick(["app", "db"])}`;
      files[`${folder}/terragrunt.hcl`] = `terraform {\n  source = "../../${source}"\n}\n`;
      deployments.push({ tier, folder, source });
    } else {
      files[`${folder}/main.tf`] = module(random, IN_ROOTS, callees("../../"));
      deployments.push({ tier, folder });
    }
    addFiles(folder);
  }
  if (random.below(3) === 0) {
    files["single/main.tf"] = module(random, IN_ROOTS, callees("../"));
    for (const tier of ["dev", "prd"]) {
      files[`single/env/${tier}.tfvars`] = "";
      deployments.push({ tier, folder: "single" });
    }
    addFiles("single");
  }
  if (random.below(3) === 0) files[".terraform-version"] = "1.9.8\n";

  const strategy = random.pick(["dynamic", "dynamic", "dynamic", "exact", "range"]);
  const ranges = (["alpha", "core"] as const).filter(() =>
    strategy !== "exact" && random.below(3) === 0
  );
  const targets = {} as Estate["targets"];
  const rule = (subject: Subject) => {
    const chosen = TIERS.map(() => random.below(RELEASES[subject].length)).sort((a, b) => b - a);
    const [keys, same] = [[...TIERS, "*"], random.below(4) === 0];
    const versions = keys.map((_, at) =>
      RELEASES[subject][same ? chosen[0]! : chosen[at] ?? random.pick(chosen)]!
    );
    const isGiven = keys.map(() => random.below(6) > 0);
    targets[subject] = Object.fromEntries(
      TIERS.map((
        tier,
        at,
      ) => [tier, isGiven[at] ? versions[at] : isGiven[3] ? versions[3] : undefined]),
    );
    const text = (version: string) =>
      !ranges.some((one) => one === subject)
        ? version
        : `~> ${subject === "core" ? version : version.slice(0, -2)}`;
    const entries = keys.flatMap((key, at) =>
      isGiven[at] ? `"${key}": "${text(versions[at]!)}"` : []
    );
    return `strategy: ${strategy}, versions: { ${entries.join(", ")} }`;
  };
  files["versions.yaml"] = `tiers: [${TIERS}]\nvar_files: ["env/*.tfvars"]\n` +
    `modules:\n  - { source: acme/net, ${rule("net")} }\n` +
    `providers:\n  - { source: acme/alpha, ${rule("alpha")} }\nterraform: { ${rule("core")} }\n`;
  return { files, deployments, strategy, targets, ranges };
}
