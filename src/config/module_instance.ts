// A module's calls and providers, with their sources and versions evaluated.
import type { Diagnostic, FileLine } from "../base/diagnostic.ts";
import { UNKNOWN_WORD } from "../hcl/embedded_file.ts";
import {
  is,
  joinPieces,
  knownText,
  maskUnknown,
  sliceText,
  unknownIn,
  type Value,
} from "../hcl/value.ts";
import { type Constraint, type Kind, parseConstraint } from "../version/constraint.ts";
import type { Declaration, ModuleBlock, ProviderBlock, ProviderEntry } from "./declarations.ts";
import { Module, type ModuleCall } from "./module.ts";
import type { ModuleScope } from "./module_scope.ts";
import { parseModuleSource } from "./module_source.ts";
import { type Argument, invalid, isLiteral, placeOf } from "./parsed_file.ts";
import {
  impliedSource,
  isBuiltIn,
  isLocalName,
  parseProviderAddress,
  type ProviderAddress,
} from "./provider_address.ts";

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

/** A module with no expression in a source or version is evaluated once for all its callers. */
export function instanceOf(scope: ModuleScope): ModuleInstance {
  if (!scope.module.isLiteral) return new ModuleInstance(scope);
  const shared = scope.module.once(sharedInstance);
  return shared.instance ??= new ModuleInstance(scope);
}

function sharedInstance(): { instance?: ModuleInstance } {
  return {};
}

/** What cannot be evaluated, or is invalid, is left out of its part and named by `diagnostics`. */
export class ModuleInstance {
  readonly #scope: ModuleScope;
  readonly #module: Module;
  readonly #faults: Diagnostic[] = [];
  #calls?: readonly ModuleCall[];
  #declared?: readonly ProviderUse[];
  #implied?: readonly ProviderUse[];
  #core?: readonly DeclaredConstraint[];
  #ofTerraform?: readonly DeclaredConstraint[];

  constructor(scope: ModuleScope) {
    this.#scope = scope;
    this.#module = scope.module;
  }

  get calls(): readonly ModuleCall[] {
    return this.#calls ??= this.#module.moduleBlocks.flatMap((block) => this.callOf(block) ?? []);
  }

  /** The providers of `required_providers` and of `provider` blocks. Only these have constraints. */
  get declaredProviders(): readonly ProviderUse[] {
    return this.#declared ??= [
      ...this.#module.providerEntries.flatMap((entry) => {
        this.#faults.push(...entryFaults(entry));
        return this.#use(entry, entry) ?? [];
      }),
      ...this.#module.providerBlocks.flatMap((block) => this.useOf(block) ?? []),
    ];
  }

  /** The providers that resources and imports need, each once. */
  get resourceProviders(): readonly ProviderUse[] {
    return this.#implied ??= [
      ...Map.groupBy(this.#module.resources, (one) => one.provider ?? one.name),
    ]
      .flatMap(([name, [first]]) => this.useOf({ ...first!, name }) ?? []);
  }

  /** `lock` does not depend on these, so a bad one is only a finding about its pin. */
  get coreConstraints(): readonly DeclaredConstraint[] {
    return this.#core ??= this.#coreConstraintsIn(this.#module);
  }

  /** The `required_version` of its `.tf` files, whichever engine reads them. */
  get terraformConstraints(): readonly DeclaredConstraint[] {
    const { engine, files } = this.#module;
    return engine === "terraform"
      ? this.coreConstraints
      : this.#ofTerraform ??= this.#coreConstraintsIn(new Module(files, "terraform"));
  }

  #coreConstraintsIn({ coreArguments, engine }: Module): DeclaredConstraint[] {
    return coreArguments.flatMap((argument) => {
      const constraint = parseConstraint(knownText(this.#scope.evaluate(argument)) ?? "", "core");
      return "range" in constraint ? { name: engine, constraint, place: placeOf(argument) } : [];
    });
  }

  /** The faults in the parts that have been read. */
  get diagnostics(): Diagnostic[] {
    return [...this.#module.diagnostics, ...this.#faults];
  }

  /** The provider behind a local name in this module. Undefined for the built-in provider. */
  useOf(user: ProviderBlock): ProviderUse | undefined {
    return this.#use(user, this.#module.providerEntries.find(({ name }) => name === user.name));
  }

  /** Undefined if it is not known where the module comes from. */
  callOf(block: ModuleBlock): ModuleCall | undefined {
    const { key, name, version } = block;
    if (!block.source) return this.#fault(invalid(block, `${key} has no source`));
    const value = withoutUnknownSecrets(this.#scope.evaluate(block.source));
    const text = this.#text(block.source, `the source of ${key}`, value);
    if (text === undefined) return undefined;
    const source = this.#scope.withBackendHost(parseModuleSource(text));
    const call = { name, text, source, block, place: placeOf(block.source) };
    if (!version) return call;
    const number = this.#scope.evaluate(version);
    if (source.type === "registry") {
      return number === null
        ? call
        : { ...call, constraint: this.#constraint(version, key, "module") };
    }
    if (isStrayVersion(version, number)) {
      this.#fault({
        ...invalid(version, `${key} has a version, but is not from a registry`),
        code: "version-not-allowed",
        fix: 'remove "version"; a git source is pinned with ?ref=',
      });
    }
    return call;
  }

  #use(user: ProviderBlock, entry?: ProviderEntry): ProviderUse | undefined {
    const { name, version } = user;
    const address = this.#address(entry ?? user);
    if (!address || isBuiltIn(address)) return undefined;
    const constraint = version && this.#constraint(version, `provider "${name}"`, "provider");
    return { name, address, constraint, place: placeOf(version ?? user), isImplied: !entry };
  }

  #address(entry: Declaration & { source?: Argument }): ProviderAddress | undefined {
    const { name, source } = entry;
    if (name.includes(UNKNOWN_WORD) || name === "" && entry.key.includes(UNKNOWN_WORD)) {
      return this.#fault({
        ...invalid(entry, "the name of a provider is not known"),
        code: NOT_KNOWN,
      });
    }
    if (!isLocalName(name)) {
      const fix = "use lower-case letters, digits and single hyphens";
      this.#fault(invalid(entry, `"${name}" is not a valid local name for a provider`, fix));
    }
    const text = source
      ? this.#text(source, `the source of provider "${name}"`)
      : impliedSource(name);
    if (text === undefined) return undefined;
    const fix = "write it as [HOST/]NAMESPACE/TYPE";
    return parseProviderAddress(text, this.#module.engine) ??
      this.#fault(invalid(source ?? entry, `"${text}" is not a provider address`, fix));
  }

  #constraint(argument: Argument, owner: string, kind: Kind): Constraint | undefined {
    const text = this.#text(argument, `the version of ${owner}`);
    if (text === undefined) return undefined;
    // OpenTofu selects a module's pre-release that is written with a `v`, and Terraform does not.
    const isTolerant = kind === "module" && this.#module.engine === "opentofu";
    const constraint = parseConstraint(isTolerant ? text.replace(/^(=?)v/, "$1") : text, kind);
    if ("range" in constraint) return constraint;
    const message = `Terraform rejects the version of ${owner}: ${constraint.rejected}`;
    const fix = 'write conditions such as ">= 1.2.0, < 2.0.0"';
    return this.#fault({ ...invalid(argument, message, fix), code: "invalid-constraint" });
  }

  #text(
    argument: Argument,
    what: string,
    value = this.#scope.evaluate(argument),
  ): string | undefined {
    const text = knownText(value);
    if (text !== undefined) return text;
    const message = `${what} is not known: ${unknownIn(value) ?? "it is not a string"}`;
    return this.#fault({
      ...invalid(argument, message, "give it a value that is written in a file"),
      code: NOT_KNOWN,
    });
  }

  #fault(diagnostic: Diagnostic): undefined {
    this.#faults.push(diagnostic);
  }
}

/** The code for a source or version that cannot be evaluated. */
export const NOT_KNOWN = "not-literal";

/** Terraform rejects even a literal `null`. The engines that evaluate `version` take null as none. */
export function isStrayVersion(version: Argument, value: Value): boolean {
  return isLiteral(version) || (value !== null && !is(value, "unknown"));
}

/** A source without the password or key that is not known. The address is enough to find it. */
export function withoutUnknownSecrets(value: Value): Value {
  if (!is(value, "text") || !unknownIn(value)) return value;
  const secret =
    /(?<=^(?:\w+::)?[\w+]+:\/\/)[^/]*\0[^/]*@|(?<=[?&])(?:sshkey|\w*token)=[^&]*\0[^&]*&|[?&](?:sshkey|\w*token)=[^&]*\0[^&]*$/
      .exec(maskUnknown(value));
  if (!secret) return value;
  const [before, after] = [
    sliceText(value, 0, secret.index),
    sliceText(value, secret.index + secret[0].length, Infinity),
  ];
  return withoutUnknownSecrets(joinPieces([...before.pieces, ...after.pieces]));
}

const ENTRY_KEYS = ["source", "version", "configuration_aliases"];

function entryFaults({ file, key, object }: ProviderEntry): Diagnostic[] {
  return (object?.items ?? []).flatMap(({ name, start, value }) => {
    if (!ENTRY_KEYS.includes(name)) {
      const fix = `use one of: ${ENTRY_KEYS.join(", ")}`;
      return invalid({ file, start }, `${key} has the key "${name}"`, fix);
    }
    if (name === "configuration_aliases" || ["string", "template", "other"].includes(value.kind)) {
      return [];
    }
    const message = `the ${name} of ${key} is not a string`;
    return invalid({ file, start }, message, "write it in quotes");
  });
}
