// The files of a module, merged as Terraform merges them.
import { type Diagnostic, type FileLine, formatPlace } from "../base/diagnostic.ts";
import { knownText } from "../hcl/value.ts";
import { type Constraint, type Kind, parseConstraint } from "../version/constraint.ts";
import type {
  ConfigFile,
  Declaration,
  ModuleBlock,
  ProviderBlock,
  ProviderEntry,
} from "./declarations.ts";
import type { Engine } from "./engine.ts";
import { engineOf, isOverrideFile } from "./file_kind.ts";
import { type ModuleSource, parseModuleSource } from "./module_source.ts";
import {
  type Argument,
  invalid,
  type Located,
  type ParsedFile,
  placeOf,
  valueOf,
} from "./parsed_file.ts";
import {
  impliedSource,
  isBuiltIn,
  isLocalName,
  parseProviderAddress,
  type ProviderAddress,
} from "./provider_address.ts";

export interface ModuleCall {
  readonly name: string;
  readonly text: string;
  readonly source: ModuleSource;
  readonly constraint?: Constraint;
  readonly place: FileLine;
}

/** One mention of a provider in a module. */
export interface ProviderUse {
  /** The local name. */
  readonly name: string;
  readonly address: ProviderAddress;
  readonly constraint?: Constraint;
  readonly place: FileLine;
  /** No `required_providers` entry has this local name, so the address comes from the name. */
  readonly isImplied: boolean;
}

export interface DeclaredConstraint {
  /** The provider's local name, or the engine's name for `required_version`. */
  readonly name: string;
  readonly constraint: Constraint;
  readonly place: FileLine;
}

/**
 * One module as one engine reads it. Each part is read on first use. Nothing throws: what is at
 * fault is left out of its part, and is named by `diagnostics`.
 */
export class Module {
  readonly engine: Engine;
  /** Ordinary files in name order, then override files in name order. */
  readonly files: readonly ConfigFile[];
  readonly #faults: Diagnostic[] = [];
  #moduleBlocks?: readonly ModuleBlock[];
  #entries?: readonly ProviderEntry[];
  #providerBlocks?: readonly ProviderBlock[];
  #calls?: readonly ModuleCall[];
  #declared?: readonly ProviderUse[];
  #implied?: readonly ProviderUse[];

  constructor(files: readonly ConfigFile[], engine: Engine) {
    this.files = files.toSorted((a, b) => Number(isOverride(a)) - Number(isOverride(b)));
    this.engine = engine;
  }

  get moduleBlocks(): readonly ModuleBlock[] {
    return this.#moduleBlocks ??= this.#merge(({ modules }) => modules);
  }

  /** An override file replaces an entry whole. */
  get providerEntries(): readonly ProviderEntry[] {
    const blocksIn = ({ terraform }: ConfigFile) => terraform.flatMap((t) => t.requiredProviders);
    if (this.#entries) return this.#entries;
    const [first, second] = this.files.filter((file) => !isOverride(file)).flatMap(blocksIn);
    if (second) this.#faults.push(repeated("required_providers", first!, second));
    const entriesIn = (file: ConfigFile) => blocksIn(file).flatMap(({ entries }) => entries);
    return this.#entries = this.#merge(entriesIn, (_, override) => override);
  }

  get providerBlocks(): readonly ProviderBlock[] {
    return this.#providerBlocks ??= this.#merge(({ providers }) => providers);
  }

  get calls(): readonly ModuleCall[] {
    return this.#calls ??= this.moduleBlocks
      .flatMap((block) => readCall(block, this.engine, this.#faults) ?? []);
  }

  /** The providers of `required_providers` and of `provider` blocks. Only these have constraints. */
  get declaredProviders(): readonly ProviderUse[] {
    return this.#declared ??= [
      ...this.providerEntries.flatMap((entry) => {
        this.#faults.push(...entryFaults(entry));
        return this.#use(entry, entry) ?? [];
      }),
      ...this.providerBlocks.flatMap((block) => this.useOf(block) ?? []),
    ];
  }

  /** The providers that resources and imports need, each once. */
  get resourceProviders(): readonly ProviderUse[] {
    if (this.#implied) return this.#implied;
    const resources = this.#merge((file) => file.resources);
    const keys = new Set(resources.map(({ key }) => key));
    const imports = this.files.filter((file) => !isOverride(file)).flatMap((file) => file.imports)
      .filter(({ key }) => !keys.has(key));
    const byName = Map.groupBy([...resources, ...imports], (one) => one.provider ?? one.name);
    return this.#implied = [...byName]
      .flatMap(([name, [first]]) => this.useOf({ ...first!, name }) ?? []);
  }

  /** `required_version`. OpenTofu takes no notice of it in a `.tf` file. */
  get coreConstraints(): DeclaredConstraint[] {
    const files = this.files.filter(({ path, terraform }) =>
      engineOf(path) === this.engine && terraform.some(({ requiredVersion }) => requiredVersion)
    );
    const override = files.findLast(isOverride);
    return (override ? [override] : files).flatMap(({ terraform }) => terraform)
      .flatMap(({ requiredVersion: argument }) => {
        // `lock` does not depend on it, so a bad value is a finding about the pin only.
        const constraint = argument && readConstraint(argument, "Terraform", "core", []);
        return constraint ? [{ name: this.engine, constraint, place: placeOf(argument) }] : [];
      });
  }

  /** Whether every block that was asked for could be read. */
  get isIntact(): boolean {
    return this.files.every(({ diagnostics }) => diagnostics.length === 0);
  }

  /** The faults in the parts that have been read. */
  get diagnostics(): Diagnostic[] {
    return [...this.files.flatMap(({ diagnostics }) => diagnostics), ...this.#faults];
  }

  /** The provider behind a local name in this module. Undefined for the built-in provider. */
  useOf(user: Declaration & { version?: Argument }): ProviderUse | undefined {
    return this.#use(user, this.providerEntries.find(({ name }) => name === user.name));
  }

  #use(user: Declaration & { version?: Argument }, entry?: ProviderEntry): ProviderUse | undefined {
    const { name, version } = user;
    const address = readAddress(entry ?? user, this.engine, this.#faults);
    if (!address || isBuiltIn(address)) return undefined;
    const constraint = version &&
      readConstraint(version, `provider "${name}"`, "provider", this.#faults);
    return { name, address, constraint, place: placeOf(version ?? user), isImplied: !entry };
  }

  /** A block that is declared twice is a fault, but both stay, so that neither is overlooked. */
  #merge<Item extends Declaration>(
    itemsIn: (file: ConfigFile) => readonly Item[],
    combine: (base: Item, override: Item) => Item = byArgument,
  ): Item[] {
    const items: Item[] = [];
    const positions = new Map<string, number>();
    for (const file of this.files) {
      for (const item of itemsIn(file)) {
        const at = positions.get(item.key);
        if (at === undefined) positions.set(item.key, items.push(item) - 1);
        else if (isOverride(file)) items[at] = combine(items[at]!, item);
        else {
          this.#faults.push(repeated(item.key, items[at]!, item));
          items.push(item);
        }
      }
    }
    return items;
  }
}

export function isOverride({ path }: ParsedFile): boolean {
  return isOverrideFile(path);
}

function byArgument<Item extends Declaration>(base: Item, override: Item): Item {
  const given = Object.entries(override).filter(([, value]) => value !== undefined);
  return { ...base, ...Object.fromEntries(given) };
}

function repeated(what: string, first: Located, second: Located): Diagnostic {
  const message = `${what} is declared again, after ${formatPlace(placeOf(first))}`;
  return invalid(second, message, "merge the two, or remove one");
}

const ENTRY_KEYS = ["source", "version", "configuration_aliases"];

function entryFaults({ file, key, object }: ProviderEntry): Diagnostic[] {
  return (object?.items ?? []).flatMap(({ name, start, value }) => {
    if (!ENTRY_KEYS.includes(name)) {
      const fix = `use one of: ${ENTRY_KEYS.join(", ")}`;
      return invalid({ file, start }, `${key} has the key "${name}"`, fix);
    }
    if (name === "configuration_aliases" || value.kind === "string") return [];
    const message = `the ${name} of ${key} is not a literal string`;
    return invalid({ file, start }, message, "write it in quotes");
  });
}

function readAddress(
  entry: Declaration & { source?: Argument },
  engine: Engine,
  faults: Diagnostic[],
): ProviderAddress | undefined {
  const { name, source } = entry;
  if (!isLocalName(name)) {
    const fix = "use lower-case letters, digits and single hyphens";
    faults.push(invalid(entry, `"${name}" is not a valid local name for a provider`, fix));
  }
  const text = source
    ? readText(source, `the source of provider "${name}"`, faults)
    : impliedSource(name);
  const address = text === undefined ? undefined : parseProviderAddress(text, engine);
  if (address || text === undefined) return address;
  const fix = "write it as [HOST/]NAMESPACE/TYPE";
  faults.push(invalid(source ?? entry, `"${text}" is not a provider address`, fix));
  return undefined;
}

/** Undefined if it is not known where the module comes from. */
export function readCall(
  block: ModuleBlock,
  engine: Engine,
  faults: Diagnostic[],
): ModuleCall | undefined {
  const { key, name, version } = block;
  if (!block.source) return void faults.push(invalid(block, `${key} has no source`));
  const text = readText(block.source, `the source of ${key}`, faults);
  if (text === undefined) return undefined;
  const call = { name, text, source: parseModuleSource(text), place: placeOf(block.source) };
  if (version && call.source.type !== "registry") {
    faults.push({
      ...invalid(version, `${key} has a version, but is not from a registry`),
      code: "version-not-allowed",
      fix: 'remove "version"; a git source is pinned with ?ref=',
    });
    return call;
  }
  if (!version || valueOf(version) === null) return call;
  // OpenTofu selects a pre-release that is written with a `v`, and Terraform does not.
  const respell = (one: string) => engine === "opentofu" ? one.replace(/^(=?)v/, "$1") : one;
  return { ...call, constraint: readConstraint(version, key, "module", faults, respell) };
}

function readText(argument: Argument, what: string, faults: Diagnostic[]): string | undefined {
  const text = knownText(valueOf(argument));
  if (text !== undefined) return text;
  const fault = invalid(argument, `${what} is not a literal string`, "write it as plain text");
  return void faults.push({ ...fault, code: "not-literal" });
}

function readConstraint(
  argument: Argument,
  owner: string,
  kind: Kind,
  faults: Diagnostic[],
  respell: (text: string) => string = String,
): Constraint | undefined {
  const text = readText(argument, `the version of ${owner}`, faults);
  const constraint = text === undefined ? undefined : parseConstraint(respell(text), kind);
  if (!constraint || "range" in constraint) return constraint;
  const message = `Terraform rejects the version of ${owner}: ${constraint.rejected}`;
  const fix = 'write conditions such as ">= 1.2.0, < 2.0.0"';
  return void faults.push({ ...invalid(argument, message, fix), code: "invalid-constraint" });
}
