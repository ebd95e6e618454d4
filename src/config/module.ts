// The files of a module, merged as Terraform merges them.
import { Failure } from "../base/diagnostic.ts";
import type { Engine } from "./engine.ts";
import { impliedSource } from "./implied_source.ts";
import { type ModuleSource, parseModuleSource } from "./module_source.ts";
import { parseProviderAddress, type ProviderAddress } from "./provider_address.ts";
import { type Constraint, type Kind, parseConstraint } from "../version/constraint.ts";
import {
  type Declarations,
  invalid,
  type Mergeable,
  type ModuleBlock,
  type ProviderEntry,
  type Setting,
  type Spot,
} from "./declarations.ts";
import { isBuiltIn, isLocalName } from "./local_names.ts";

/** One mention of a provider. */
export interface Requirement {
  readonly address: ProviderAddress;
  readonly constraint?: Constraint;
  readonly spot: Spot;
}

export interface ModuleCall {
  readonly name: string;
  /** As written. */
  readonly text: string;
  readonly source: ModuleSource;
  readonly constraint?: Constraint;
  readonly spot: Spot;
}

export interface Module {
  readonly requirements: readonly Requirement[];
  readonly calls: readonly ModuleCall[];
  /** The provider behind each local name that the module declares or uses. */
  readonly localNames: ReadonlyMap<string, ProviderAddress>;
}

export interface ModuleFiles {
  readonly primary: readonly Declarations[];
  /** In the order in which they apply. */
  readonly overrides: readonly Declarations[];
}

/** Throws a `Failure` where Terraform would refuse what bears on the module's providers. */
export function mergeModule(files: ModuleFiles, engine: Engine): Module {
  const localNames = new Map<string, ProviderAddress>();
  const requirements: Requirement[] = [];
  const mention = (entry: ProviderEntry): void => {
    const { name, spot, version } = entry;
    const isFirst = !localNames.has(name);
    if (isFirst) localNames.set(name, addressOf(entry, engine));
    const address = localNames.get(name)!;
    if (isBuiltIn(address) || !(isFirst || version)) return;
    const constraint = version && constraintIn(version, `provider "${name}"`, "provider");
    requirements.push({ address, constraint, spot: version?.spot ?? spot });
  };

  providerEntries(files).forEach(mention);
  merged(files, ({ providers }) => providers).forEach(mention);
  const resources = merged(files, (file) => file.resources);
  const imports = files.primary.flatMap((file) => file.imports)
    .filter(({ key }) => !resources.has(key));
  for (const { providerName, impliedName, spot } of [...resources.values(), ...imports]) {
    mention({ name: providerName ?? impliedName, spot });
  }
  const blocks = merged(files, ({ modules }) => modules).values();
  return { requirements, calls: [...blocks].map((block) => callOf(block, engine)), localNames };
}

export function addressOf({ name, spot, source }: ProviderEntry, engine: Engine): ProviderAddress {
  if (!isLocalName(name)) {
    const fix = "use lower-case letters, digits and single hyphens";
    throw invalid(spot, `"${name}" is not a valid local name for a provider`, fix);
  }
  const text = source ? literal(source, `the source of provider "${name}"`) : impliedSource(name);
  const address = parseProviderAddress(text, engine);
  if (address) return address;
  const fix = "write it as [HOST/]NAMESPACE/TYPE";
  throw invalid(source?.spot ?? spot, `"${text}" is not a provider's address`, fix);
}

export function callOf(block: ModuleBlock, engine: Engine): ModuleCall {
  const { key, name, version } = block;
  if (!block.source) throw invalid(block.spot, `${key} has no source`);
  const text = literal(block.source, `the source of ${key}`);
  const call = { name, text, source: parseModuleSource(text), spot: block.source.spot };
  if (version && call.source.type !== "registry") {
    throw new Failure("version-not-allowed", `${key} has a version, but is not from a registry`, {
      ...version.spot,
      fix: 'remove "version"; a git source is pinned with ?ref=',
    });
  }
  if (!version || version.text === null) return call;
  // OpenTofu selects a pre-release that is written with a `v`, and Terraform does not.
  const tolerated = engine === "opentofu" ? version.text?.replace(/^(=?)v/, "$1") : version.text;
  return { ...call, constraint: constraintIn({ ...version, text: tolerated }, key, "module") };
}

/** An override replaces an entry whole. */
function providerEntries({ primary, overrides }: ModuleFiles): Map<string, ProviderEntry> {
  const [first, second] = primary.flatMap((file) => file.requiredProviders);
  if (first && second) throw repeated("required_providers", first.spot, second.spot);
  const entries = new Map<string, ProviderEntry>();
  for (const entry of first?.entries ?? []) {
    const known = entries.get(entry.name);
    if (known) throw repeated(`provider "${entry.name}"`, known.spot, entry.spot);
    entries.set(entry.name, entry);
  }
  for (const block of overrides.flatMap((file) => file.requiredProviders)) {
    for (const entry of block.entries) entries.set(entry.name, entry);
  }
  return entries;
}

function merged<Item extends Mergeable>(
  { primary, overrides }: ModuleFiles,
  itemsOf: (file: Declarations) => readonly Item[],
): Map<string, Item> {
  const items = new Map<string, Item>();
  for (const item of primary.flatMap(itemsOf)) {
    const known = items.get(item.key);
    if (known) throw repeated(item.key, known.spot, item.spot);
    items.set(item.key, item);
  }
  for (const item of overrides.flatMap(itemsOf)) {
    const given = Object.entries(item).filter(([, value]) => value !== undefined);
    items.set(item.key, { ...items.get(item.key) ?? item, ...Object.fromEntries(given) });
  }
  return items;
}

function repeated(what: string, first: Spot, second: Spot): Failure {
  const message = `${what} is declared again, after ${first.file}:${first.line}`;
  return invalid(second, message, "merge the two, or remove one");
}

function literal({ text, spot }: Setting, what: string): string {
  if (typeof text === "string") return text;
  throw new Failure("not-literal", `${what} is not a literal string`, {
    ...spot,
    fix: "write it out; hclsemver evaluates no variables or locals",
  });
}

function constraintIn(setting: Setting, owner: string, kind: Kind): Constraint {
  const constraint = parseConstraint(literal(setting, `the version of ${owner}`), kind);
  if ("range" in constraint) return constraint;
  const message = `Terraform rejects the version of ${owner}: ${constraint.rejected}`;
  throw new Failure("invalid-constraint", message, {
    ...setting.spot,
    fix: 'write conditions such as ">= 1.2.0, < 2.0.0"',
  });
}
