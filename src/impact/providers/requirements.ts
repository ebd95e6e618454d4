// What one deployment of a root asks of each provider and tool, and who asks it.
import { attempt, Failure, type FileLine, formatPlace } from "../../base/diagnostic.ts";
import { remember } from "../../base/remember.ts";
import { toolsOf } from "../../checks/tool_findings.ts";
import { type LockFile, readLockFile } from "../../config/lock_file/read_lock_file.ts";
import type { ModuleGraph } from "../../config/module_graph.ts";
import { placeOf } from "../../config/parsed_file.ts";
import { formatProviderAddress, type ProviderAddress } from "../../config/provider_address.ts";
import { toolConstraint } from "../../config/terragrunt/unit.ts";
import { condition, type Constraint, constraintOf } from "../../version/constraint.ts";
import { selectorConstraint, tagOfToolVersion } from "../../version/tool_selector.ts";
import { formatVersion, type Version } from "../../version/version.ts";
import { type CalledModule, type RemoteEntry, remoteOf } from "./called_modules.ts";

/** A constraint, a lock entry or a version file. */
export interface Requirement {
  readonly constraint: Constraint;
  readonly place: FileLine;
  readonly module?: CalledModule;
  /** Set if a remote module asks it. */
  readonly remote?: RemoteEntry;
}

/** The version that a lock file or a version file selects. */
export interface Selected extends Requirement {
  /** A version file may name a range. */
  readonly version?: Version;
  readonly text: string;
  readonly hashes: readonly string[];
}

/** All that is asked of one provider or tool. */
export interface Requirements {
  /** The provider's full address, or the tool's name. */
  readonly name: string;
  /** A tool has none. */
  readonly address?: ProviderAddress;
  readonly constraints: Requirement[];
  /** Where it is first mentioned, in the root's own files. A lock entry alone is no mention. */
  place?: FileLine;
  selected?: Selected;
}

export function lockOf({ root }: ModuleGraph): LockFile | Failure | undefined {
  return root.once(readLockQuietly);
}

function readLockQuietly(root: ModuleGraph["root"]): LockFile | Failure | undefined {
  return attempt(() => readLockFile(root));
}

/** What is asked of each provider and tool. `withResources` adds those that resources imply. */
export function requirementsByName(
  graph: ModuleGraph,
  modules: readonly CalledModule[],
  withResources: boolean,
): Map<string, Requirements> {
  const all = new Map<string, Requirements>();
  const of = (name: string, address?: ProviderAddress) =>
    remember(all, name, () => ({ name, address, constraints: [] }));
  const add = (
    requirements: Requirements,
    place: FileLine,
    constraint?: Constraint,
    module?: CalledModule,
  ) => {
    const remote = module && remoteOf(module, place);
    requirements.place ??= remote?.call.place ?? place;
    if (constraint) requirements.constraints.push({ constraint, place, module, remote });
  };
  for (const module of modules) {
    const { instance } = module.node;
    const uses = [
      ...instance.declaredProviders,
      ...withResources ? instance.resourceProviders : [],
    ];
    for (const { address, constraint, place } of uses) {
      add(of(formatProviderAddress(address), address), place, constraint, module);
    }
    for (const { constraint, place } of instance.coreConstraints) {
      add(of(graph.engine), place, constraint, module);
    }
  }
  for (const tool of graph.unit ? ["terraform", "terragrunt"] as const : []) {
    const found = toolConstraint(graph.unit!.config, tool);
    if (found) add(of(tool === "terraform" ? graph.engine : tool), found.place, found.constraint);
  }
  // Where several version managers have a file, each selects a version.
  for (const { version: { tool, text, file, start }, constraints } of toolsOf(graph)) {
    const requirements = of(tool);
    // An older OpenTofu obeys Terraform's constraints too.
    const known = new Set(requirements.constraints.map(({ place }) => formatPlace(place)));
    for (
      const { constraint, place } of constraints.filter((one) => !known.has(formatPlace(one.place)))
    ) {
      const module = modules.find(({ node }) =>
        node.module.files.some(({ path }) => path === place.file)
      );
      add(requirements, place, constraint, module);
    }
    const place = placeOf({ file, start });
    const constraint = selectorConstraint(text)!;
    add(requirements, place, constraint);
    requirements.selected ??= {
      version: tagOfToolVersion(text)?.version,
      text,
      place,
      hashes: [],
      constraint,
    };
  }
  const lock = lockOf(graph);
  if (!lock || lock instanceof Failure) return all;
  for (const [name, { address, version, hashes, line }] of lock.entries) {
    of(name, address).selected = {
      version,
      text: formatVersion(version),
      hashes,
      place: { file: lock.path, line },
      constraint: exactly(version),
    };
  }
  return all;
}

export function exactly(version: Version): Constraint {
  return constraintOf([condition("", version)], "provider");
}

/** Identifies a requirement in both views of a root. It has no line, since an edit can move that. */
export function requirementKey({ constraint, place, remote }: Requirement): string {
  return `${remote?.address} ${place.file} ${constraint.text.trim()}`;
}

/** A text that differs between two views only if the root's own files ask for something else. */
export function ownSignature(requirements: Requirements | undefined): string {
  const own = requirements?.constraints.filter(({ remote }) => !remote) ?? [];
  const texts = new Set(own.map(({ constraint }) => constraint.text.replace(/\s/g, "")));
  return `${requirements?.selected?.text} ${[...texts].sort()}`;
}
