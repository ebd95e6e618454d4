// The versions that the steps of a GitHub workflow or of a composite action install.
import type { Tool } from "../config/version_files.ts";
import type { CiVersion } from "./ci_version.ts";
import type { YamlFile, YamlNode, YamlText } from "./yaml_nodes.ts";

/** For each action, the inputs that hold a version. */
const ACTIONS = new Map<string, Record<string, Tool>>([
  ["hashicorp/setup-terraform", { terraform_version: "terraform" }],
  ["opentofu/setup-opentofu", { tofu_version: "opentofu" }],
  ["gruntwork-io/terragrunt-action", {
    tg_version: "terragrunt",
    tf_version: "terraform",
    tofu_version: "opentofu",
  }],
]);

const REFERENCE = /^v?\$\{\{\s*(env|inputs)(?:\.|\[')([\w-]+)(?:'\])?\s*\}\}$/;

export function workflowVersions(yaml: YamlFile): CiVersion[] {
  return yaml.documents.flatMap((top) =>
    [...yaml.members(yaml.get(top, "jobs")).values(), yaml.get(top, "runs")].flatMap((job) =>
      yaml.items(yaml.get(job, "steps")).flatMap((step) => versionsOfStep(yaml, [step, job, top]))
    )
  );
}

/** `scopes` are the step, its job and the workflow. */
function versionsOfStep(yaml: YamlFile, scopes: readonly YamlNode[]): CiVersion[] {
  const [action = ""] = yaml.text(yaml.get(scopes[0], "uses"))?.text.split("@") ?? [];
  return Object.entries(ACTIONS.get(action.toLowerCase()) ?? {}).flatMap(([input, tool]) => {
    const node = yaml.get(scopes[0], "with", input);
    const given = yaml.text(node);
    if (!given) return [];
    return definitionsOf(yaml, given, scopes)
      .map((written) => ({ tool, at: node!.range[0], written, mayBeNumber: true }));
  });
}

/** Follows a reference to the nearest `env` that sets it, or to the defaults of an input. */
function definitionsOf(yaml: YamlFile, value: YamlText, scopes: readonly YamlNode[]): YamlText[] {
  const [, context, name = ""] = REFERENCE.exec(value.text) ?? [];
  if (context === undefined || scopes.length === 0) return [value];
  const top = scopes.at(-1);
  if (context === "inputs") {
    const triggers = [...yaml.members(yaml.get(top, "on")).values()];
    const defaults = [top, ...triggers]
      .flatMap((holder) => yaml.text(yaml.get(holder, "inputs", name, "default")) ?? []);
    return defaults.length > 0 ? defaults : [value];
  }
  for (const [at, scope] of scopes.entries()) {
    const found = yaml.text(yaml.get(scope, "env", name));
    if (!found) continue;
    // An `env` can read only those further out, and the inputs.
    const isInput = REFERENCE.exec(found.text)?.[1] === "inputs";
    return definitionsOf(yaml, found, isInput ? [top] : scopes.slice(at + 1));
  }
  return [value];
}
