import type { Engine } from "./engine.ts";

export const LOCK_FILE = ".terraform.lock.hcl";

const CONFIGURATION = /\.(tf|tofu)(\.json)?$/;
const TOFU = /\.tofu(\.json)?$/;
const OVERRIDE = /(^|[/_])override\.(tf|tofu)(\.json)?$/;
const STACK = /\.(tfcomponent|tfstack)\.(hcl|json)$/;
const TEST = /\.(tftest|tofutest)\.(hcl|json)$/;
const NOT_TERRAGRUNT = /\.(tfmock|tfdeploy|tfquery|pkr|pkrvars|nomad)\.hcl$/;

export type FileKind = "configuration" | "stack" | "test" | "terragrunt";

/** What a file of this name may hold. Terraform passes over names that begin with a dot. */
export function fileKind(name: string): FileKind | undefined {
  if (name.startsWith(".")) return undefined;
  if (name.endsWith(".tf") || CONFIGURATION.test(name)) return "configuration";
  if (!name.endsWith(".hcl") && !name.endsWith(".json")) return undefined;
  if (STACK.test(name)) return "stack";
  if (TEST.test(name)) return "test";
  return /\.hcl$|^terragrunt\.hcl\.json$/.test(name) && !NOT_TERRAGRUNT.test(name)
    ? "terragrunt"
    : undefined;
}

/** Whose `required_version` a file states. */
export function engineOf(path: string): Engine {
  return !path.endsWith(".tf") && TOFU.test(path) ? "opentofu" : "terraform";
}

export function isOverrideFile(path: string): boolean {
  return path.includes("override.") && OVERRIDE.test(path);
}

/** The configuration files of one folder that an engine reads: `x.tofu` hides `x.tf`. */
export function readByEngine(names: readonly string[], engine: Engine): string[] {
  return names.filter((name) => {
    if (fileKind(name) !== "configuration") return false;
    if (engineOf(name) === "opentofu") return engine === "opentofu";
    return engine === "terraform" || !names.includes(name.replace(CONFIGURATION, ".tofu$2"));
  });
}
