// The files of a module, merged as Terraform merges them.
import { type Diagnostic, type FileLine, formatPlace } from "../base/diagnostic.ts";
import { Memo } from "../base/remember.ts";
import { UNKNOWN_WORD } from "../hcl/embedded_file.ts";
import type { Constraint } from "../version/constraint.ts";
import type {
  ConfigFile,
  Declaration,
  ModuleBlock,
  ProviderBlock,
  ProviderEntry,
  Resource,
  Variable,
} from "./declarations.ts";
import type { Engine } from "./engine.ts";
import { engineOf, isOverrideFile } from "./file_kind.ts";
import type { ModuleSource } from "./module_source.ts";
import {
  type Argument,
  byName,
  invalid,
  isLiteral,
  type Located,
  type ParsedFile,
  placeOf,
} from "./parsed_file.ts";

export interface ModuleCall {
  readonly name: string;
  readonly text: string;
  readonly source: ModuleSource;
  readonly constraint?: Constraint;
  /** Absent for the source of a Terragrunt unit. */
  readonly block?: ModuleBlock;
  readonly place: FileLine;
}

/**
 * The blocks of one module as one engine reads them. Each part is read on first use. Nothing
 * throws: a block that is at fault is left out of its part, and is named by `diagnostics`.
 */
export class Module extends Memo {
  readonly engine: Engine;
  /** Ordinary files in name order, then override files in name order. */
  readonly files: readonly ConfigFile[];
  readonly #faults: Diagnostic[] = [];
  #moduleBlocks?: readonly ModuleBlock[];
  #entries?: readonly ProviderEntry[];
  #providerBlocks?: readonly ProviderBlock[];
  #resources?: readonly Resource[];
  #variables?: ReadonlyMap<string, Variable>;
  #locals?: ReadonlyMap<string, Argument>;
  #ordinaryLocals?: ReadonlyMap<string, Argument[]>;
  #isLiteral?: boolean;

  constructor(files: readonly ConfigFile[], engine: Engine) {
    super();
    this.files = files.some(isOverride)
      ? files.toSorted((a, b) => Number(isOverride(a)) - Number(isOverride(b)))
      : files;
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

  /** With the imports that have no resource block. */
  get resources(): readonly Resource[] {
    if (this.#resources) return this.#resources;
    const resources = this.#merge((file) => file.resources);
    const keys = new Set(resources.map(({ key }) => key));
    const imports = this.files.filter((file) => !isOverride(file)).flatMap((file) => file.imports);
    return this.#resources = [...resources, ...imports.filter(({ key }) => !keys.has(key))];
  }

  get variables(): ReadonlyMap<string, Variable> {
    return this.#variables ??= new Map(
      this.#merge((file) => file.variables).map((one) => [one.name, one]),
    );
  }

  get locals(): ReadonlyMap<string, Argument> {
    return this.#locals ??= byName(this.files.flatMap(({ locals }) => locals));
  }

  /** Terraform rejects a local that is defined twice, unless an override file does it. */
  repeatsLocal(name: string): boolean {
    this.#ordinaryLocals ??= Map.groupBy(
      this.files.flatMap((file) => isOverride(file) ? [] : file.locals),
      ({ attribute }) => attribute.name,
    );
    return (this.#ordinaryLocals.get(name)?.length ?? 0) > 1;
  }

  /** The constraints on the engine itself. OpenTofu ignores `required_version` in a `.tf` file. */
  get coreArguments(): Argument[] {
    const versionsIn = ({ path, terraform }: ConfigFile): Argument[] =>
      engineOf(path) === this.engine ? terraform.flatMap((one) => one.requiredVersion ?? []) : [];
    const override = this.files.findLast((file) => isOverride(file) && versionsIn(file).length > 0);
    return [
      ...(override ? [override] : this.files).flatMap(versionsIn),
      ...this.engine === "opentofu" ? this.files.flatMap(({ language }) => language) : [],
    ];
  }

  /** The `hostname` of the `cloud` block or the `remote` backend. Null if that block has none. */
  get backendHost(): Argument | null | undefined {
    return this.files.flatMap((file) =>
      file.readBlocks(
        "terraform",
        0,
        ({ body }) =>
          [
            ...body.blocks("cloud", 0),
            ...body.blocks("backend", 1).filter(({ labels }) => labels[0] === "remote"),
          ]
            .map((block) => file.argument(block.body.attribute("hostname")) ?? null),
      )
    ).at(-1);
  }

  /** Whether every source and version is the same, whoever calls the module. */
  get isLiteral(): boolean {
    return this.#isLiteral ??= [...this.moduleBlocks, ...this.providerEntries]
      .flatMap(({ source, version }) => [source, version])
      .concat(this.providerBlocks.map(({ version }) => version), this.coreArguments)
      .every((one) => !one || isLiteral(one) && !namesBackendHost(one));
  }

  /** Whether every block that was asked for could be read. */
  get isIntact(): boolean {
    return this.files.every(({ diagnostics }) => diagnostics.length === 0);
  }

  /** The faults in the parts that have been read. */
  get diagnostics(): Diagnostic[] {
    return [...this.files.flatMap(({ diagnostics }) => diagnostics), ...this.#faults];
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
          if (!item.key.includes(UNKNOWN_WORD)) {
            this.#faults.push(repeated(item.key, items[at]!, item));
          }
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

/** A module source with this host means the host of the root's backend. */
export const BACKEND_HOST = "localterraform.com";

function namesBackendHost({ attribute: { value } }: Argument): boolean {
  return value.kind === "string" && value.value.startsWith(BACKEND_HOST);
}
