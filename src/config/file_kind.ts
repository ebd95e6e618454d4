import type { Engine } from "./engine.ts";

export const LOCK_FILE = ".terraform.lock.hcl";

const CONFIGURATION = /\.(tf|tofu)(\.json)?$/;
const TOFU = /\.tofu(\.json)?$/;
const OVERRIDE = /(^|[/_])override\.(tf|tofu)(\.json)?$/;
const NOT_TERRAGRUNT = /\.(tftest|tofutest|tfmock|pkr|pkrvars|nomad)\.hcl$/;

/** What a file of this name may hold. Terraform passes over names that begin with a dot. */
export function fileKind(name: string): "configuration" | "terragrunt" | undefined {
  if (name.startsWith(".")) return undefined;
  if (CONFIGURATION.test(name)) return "configuration";
  return name.endsWith(".hcl") && !NOT_TERRAGRUNT.test(name) ? "terragrunt" : undefined;
}

/** Whose `required_version` a file states. */
export function engineOf(path: string): Engine {
  return TOFU.test(path) ? "opentofu" : "terraform";
}

export function isOverrideFile(path: string): boolean {
  return path.includes("override.") && OVERRIDE.test(path);
}

/** The configuration files of one folder that an engine reads: `x.tofu` hides `x.tf`. */
export function readByEngine(paths: readonly string[], engine: Engine): string[] {
  const all = new Set(paths);
  return paths.filter((path) => {
    if (!CONFIGURATION.test(path)) return false;
    if (TOFU.test(path)) return engine === "opentofu";
    return engine === "terraform" || !all.has(path.replace(CONFIGURATION, ".tofu$2"));
  });
}

/** The folder of a path within the tree, which is empty at the top. */
export function folderOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}
