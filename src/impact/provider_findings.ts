// Checks the provider configurations that a call passes against those that two versions take.
import { namedBlocks } from "../config/block_body.ts";
import { isConfigured } from "../config/instances/instance_scope.ts";
import type { ModuleTree } from "../config/instances/module_tree.ts";
import type { CallSite } from "./call_site.ts";
import { type ImpactFinding, impactFinding } from "./finding.ts";
import { interfaceOf } from "./module_interface.ts";
import { configuredProviders } from "./tree_faults.ts";

interface Side {
  readonly site: CallSite;
  readonly tree: ModuleTree;
}

export function providerFindings(before: Side | undefined, after: Side): ImpactFinding[] {
  const old = before ? faultsOf(before, before.tree) : [];
  return faultsOf(after, before?.tree).filter(({ message }) =>
    !old.some((one) => one.message === message)
  );
}

/** What is wrong with the `providers` of a call. `earlier` is the version that it was written for. */
function faultsOf({ site, tree }: Side, earlier: ModuleTree | undefined): ImpactFinding[] {
  const providers = site.providers();
  if (!providers) return [];
  const { module } = tree;
  const blocks = namedBlocks(module, "provider");
  const defaults = (providers.needsDefaults ? module.resources : [])
    .flatMap(({ name, provider }) => provider || name === "terraform" ? [] : name);
  const aliases = [...interfaceOf(module).aliases].filter((name) => name.includes("."));
  const missing = [...new Set([...aliases, ...defaults])]
    .filter((name) => !blocks.has(name) && !providers.passed().has(name));
  // For a provider of HashiCorp's, Terraform only warns.
  const isRefused = (name: string) =>
    earlier?.instance.declaredProviders.find((use) => use.name === name.split(".")[0])
      ?.address.namespace !== "hashicorp";
  const dropped = earlier && site.rejectsUnknownArguments
    ? [...configurationsTakenBy(earlier).difference(configurationsTakenBy(tree))]
    : [];
  const own = [...blocks].flatMap(([name, block]) => isConfigured(block) ? name : []);
  const refused = [...dropped.filter(isRefused), ...own].filter((name) =>
    providers.passed().has(name)
  );
  const [configured] = configuredProviders(tree);
  const repeatedBy = configured && providers.repeatedBy?.();
  return [
    ...missing.map((name) =>
      impactFinding(
        "missing-provider-alias",
        name,
        site.place,
        `needs the provider configuration "${name}"`,
      )
    ),
    ...refused.map((name) =>
      impactFinding(
        "unknown-argument",
        name,
        providers.passed().get(name)!.place,
        `takes no provider configuration "${name}"`,
      )
    ),
    ...repeatedBy
      ? [
        impactFinding(
          "invalid-configuration",
          configured,
          site.place,
          `has a provider block, so it cannot be called with ${repeatedBy}`,
        ),
      ]
      : [],
  ];
}

function configurationsTakenBy({ module }: ModuleTree): Set<string> {
  return new Set([
    ...interfaceOf(module).aliases,
    ...namedBlocks(module, "provider").keys(),
    ...module.providerEntries.map(({ name }) => name),
  ]);
}
