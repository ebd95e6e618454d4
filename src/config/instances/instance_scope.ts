// What the names in one instance of a module mean. Each is worked out when it is first read.
import { Failure } from "../../base/diagnostic.ts";
import { remember } from "../../base/remember.ts";
import { type Bound, evaluate } from "../../hcl/evaluate.ts";
import { isJson } from "../../hcl/parse.ts";
import { referenceText } from "../../hcl/references.ts";
import type { HclFunction, Site } from "../../hcl/site.ts";
import {
  type Formula,
  lazyObject,
  type ObjectValue,
  objectValue,
  textValue,
  tupleValue,
  Unknown,
  type Value,
} from "../../hcl/value.ts";
import { type BlockBody, namedBlocks, nestedBlocks, passedProviders } from "../block_body.ts";
import type { Folder } from "../loader.ts";
import type { Module } from "../module.ts";
import { type Argument, placeOf } from "../parsed_file.ts";
import { formatProviderAddress } from "../provider_address.ts";
import { FileScope } from "../scope.ts";
import { type Address, formatAddress } from "./address.ts";
import { argumentValues } from "./argument_values.ts";
import type { ModuleTree } from "./module_tree.ts";
import { fileFunction, folderValue, readsFiles, uniqueUnknown } from "./package_functions.ts";
import { enabledBy, type Repetition, repetitionOf, type Round } from "./repetition.ts";
import { type Inputs, variableValue } from "./variable_value.ts";

/** What one instance of a module gets from its caller. */
export interface ModuleEntry extends Inputs {
  readonly address: Address;
  /** The unknown values that decide whether it exists. */
  readonly conditions: readonly Unknown[];
  /** The caller's configuration for a provider that the module names, such as `aws.east`. */
  provider(name: string): Value;
}

/** One instance of a resource, a data source or a module call. */
export interface BlockInstance {
  readonly scope: InstanceScope;
  readonly block: BlockBody;
  readonly round: Round;
  readonly address: Address;
  readonly conditions: readonly Unknown[];
}

/** What the scopes of one expansion share: its limits, and what they find wrong. */
export interface ExpansionState {
  readonly isPastLimit: boolean;
  readonly workspace?: string;
  addressAfterMoves(address: string): string;
  noteRead(resource: BlockInstance): void;
  noteFault(fault: Unknown, scope: InstanceScope, isConditional: boolean): void;
  /** These two count instances and dynamic blocks, and return false once the limit is passed. */
  hasRoomFor(repetition: Repetition): boolean;
  hasRoomForBlock(): boolean;
}

type Mode = "resource" | "data" | "ephemeral" | "module";

const SENSITIVITY_FUNCTIONS = ["sensitive", "nonsensitive"];
/** No provider leaves these empty in a resource that exists. */
const NEVER_EMPTY_ATTRIBUTES = ["id", "arn"];

export class InstanceScope extends FileScope {
  readonly tree: ModuleTree;
  readonly entry: ModuleEntry;
  /** The module call that made it. The outermost module has none. */
  readonly caller?: BlockInstance;
  readonly variables: ObjectValue;
  readonly locals: ObjectValue;
  readonly outputs: ObjectValue;
  readonly #expansion: ExpansionState;
  readonly #names = new Map<string, Value>();
  readonly #repetitions = new Map<BlockBody, Repetition & { instances: BlockInstance[] }>();
  readonly #values = new Map<BlockInstance, ObjectValue>();
  readonly #children = new Map<BlockInstance, InstanceScope | undefined>();
  readonly #providers = new Map<string, Value>();
  readonly #pending = new Set<Argument>();

  constructor(
    expansion: ExpansionState,
    tree: ModuleTree,
    entry: ModuleEntry,
    caller?: BlockInstance,
  ) {
    super(tree.folder);
    this.#expansion = expansion;
    this.tree = tree;
    this.entry = entry;
    this.caller = caller;
    const { module } = tree;
    this.variables = lazyObject(
      namedBlocks(module, "variable"),
      (block) =>
        variableValue(
          block,
          this,
          entry,
          caller && ((fault) => expansion.noteFault(fault, this, false)),
        ),
    );
    this.locals = lazyObject(module.locals, (argument) => this.evaluate(argument));
    this.outputs = lazyObject(
      namedBlocks(module, "output"),
      ({ args }) => args.has("value") ? this.evaluate(args.get("value")!) : null,
    );
  }

  /** The value of an argument. `isConditional` means that Terraform may never evaluate it. */
  override evaluate(argument: Argument, bound?: Bound, isConditional = false): Value {
    const { file, attribute } = argument;
    if (this.#pending.has(argument) || this.#expansion.isPastLimit) {
      const cause = this.#expansion.isPastLimit ? "is past a limit" : "depends on itself";
      return uniqueUnknown(`"${attribute.name}" ${cause}`, placeOf(argument));
    }
    const faults: Unknown[] = [];
    this.#pending.add(argument);
    const value = evaluate(file.source, attribute, this, { bound, faults });
    this.#pending.delete(argument);
    for (const fault of faults) this.#expansion.noteFault(fault, this, isConditional);
    return value;
  }

  lookup(name: string, site: Site): Value {
    if (name === "var") return this.variables;
    if (name === "local") return this.locals;
    return remember(this.#names, name, () => this.#named(name, site));
  }

  override functionNamed(name: string): HclFunction | undefined {
    if (SENSITIVITY_FUNCTIONS.includes(name)) return ([value], site) => site.give(value ?? null);
    if (name === "abspath") return undefined;
    if (!readsFiles(name)) return super.functionNamed(name);
    return fileFunction(name, (one) => super.functionNamed(one), this.#rootFolder);
  }

  /** The instances of a resource, a data source or a module call. */
  repetition(block: BlockBody): Repetition & { instances: readonly BlockInstance[] } {
    return remember(this.#repetitions, block, () => {
      const { address, conditions } = this.entry;
      const enabled = nestedBlocks(block, "lifecycle")[0]?.args.get("enabled");
      const repetition = enabled
        ? enabledBy(this.evaluate(enabled))
        : repetitionOf(block.args, (one) => this.evaluate(one), address.length);
      const name = [...block.type === "resource" ? [] : [block.type], ...block.labels].join(".");
      const { by, whyInvalid } = repetition;
      if (whyInvalid) {
        const fault = new Unknown(
          `the ${by} of ${name} ${whyInvalid}`,
          placeOf(block.args.get(by!)!),
        );
        this.#expansion.noteFault(fault, this, false);
      }
      const rounds = this.#expansion.hasRoomFor(repetition) ? repetition.rounds : [];
      const instances = rounds.map((round) => ({
        scope: this,
        block,
        round,
        address: [...address, { name, key: round.key }],
        conditions: [...conditions, ...round.conditions],
      }));
      return { ...repetition, instances };
    });
  }

  /** The arguments of a resource or a data source. */
  valuesOf(instance: BlockInstance): ObjectValue {
    const { block, round } = instance;
    return remember(
      this.#values,
      instance,
      () => this.#bodyValue(block, round.bound, round.conditions.length > 0),
    );
  }

  /** The module instance that a call makes. Undefined if its module cannot be read. */
  child(call: BlockInstance): InstanceScope | undefined {
    return remember(this.#children, call, () => {
      const { block: { args, labels }, round, address, conditions } = call;
      const tree = this.tree.children.get(labels[0]!);
      if (!tree || tree instanceof Failure) return undefined;
      const passed = passedProviders(args.get("providers"));
      return new InstanceScope(this.#expansion, tree, {
        address,
        conditions,
        input: (name) =>
          args.has(name)
            ? { value: this.evaluate(args.get(name)!, round.bound, round.conditions.length > 0) }
            : undefined,
        provider: (name) => this.#configuration(passed.get(name) ?? name),
      }, call);
    });
  }

  /** The provider of a resource or a data source: its address, and its configuration. */
  providerOf({ args, labels: [type] }: BlockBody): Value {
    const given = args.get("provider");
    const name = given
      ? referenceText(given.file.source, given.attribute.value)
      : type!.split("_")[0]!;
    return remember(this.#providers, name, () => {
      const [local] = name.split(".");
      const use = this.tree.instance.declaredProviders.find((one) => one.name === local);
      const source = use
        ? formatProviderAddress(use.address).replace(/^[^/]*\//, "")
        : `hashicorp/${local}`;
      return tupleValue([textValue(source), this.#configuration(name)]);
    });
  }

  /** The folder of the outermost module, if that runs as the root. */
  get #rootFolder(): Folder | undefined {
    if (this.caller) return this.caller.scope.#rootFolder;
    return this.entry.address.length === 0 ? this.folder : undefined;
  }

  #configuration(name: string): Value {
    const block = namedBlocks(this.tree.module, "provider").get(name);
    return block && isConfigured(block)
      ? this.#bodyValue(block, undefined, false)
      : this.entry.provider(name);
  }

  #bodyValue(block: BlockBody, bound: Bound | undefined, isConditional: boolean): ObjectValue {
    return argumentValues(block, bound, {
      evaluate: (one, inner, isInUnknownLoop) =>
        this.evaluate(one, inner, isConditional || isInUnknownLoop),
      hasRoomForBlock: () => this.#expansion.hasRoomForBlock(),
      reportInvalid: (one, isInUnknownLoop) => {
        const fault = new Unknown("for_each is not a list or a map", placeOf(one), true);
        this.#expansion.noteFault(fault, this, isConditional || isInUnknownLoop);
      },
      keepsTypes: block.labels[0] === "terraform_data",
    });
  }

  #named(name: string, site: Site): Value {
    const { module } = this.tree;
    const knownAtRun = (part: string) =>
      new Unknown(`${part} is known only when Terraform runs`, site.place)
        .withFormula(() => ({ operation: part, operands: [] }), { isFilled: true }).settled();
    switch (name) {
      case "path": {
        const root = this.#rootFolder && folderValue(this.#rootFolder, site.place);
        const parts = { module: folderValue(this.folder, site.place), root, cwd: root };
        return objectValue(
          Object.entries(parts).map(([key, value]) => [key, value ?? knownAtRun(`path.${key}`)]),
        );
      }
      case "terraform":
      case "tofu": {
        const { workspace } = this.#expansion;
        return objectValue([
          [
            "workspace",
            workspace === undefined ? knownAtRun("terraform.workspace") : textValue(workspace),
          ],
          ["applying", knownAtRun("terraform.applying")],
        ]);
      }
      case "module":
        return this.#blocks(namedBlocks(module, "module"));
      case "data":
      case "ephemeral":
      case "resource":
        return lazyObject(blocksByType(module, name), (blocks) => this.#blocks(blocks));
    }
    const blocks = blocksByType(module, "resource").get(name);
    if (blocks) return this.#blocks(blocks);
    // In JSON, the name may be that of a `dynamic` block inside a nested block.
    const isSure = module.isIntact && !module.files.some(({ source }) => isJson(source));
    return isSure
      ? site.unknown("is not declared", true)
      : uniqueUnknown(`${name} is not known`, site.place);
  }

  #blocks(blocks: ReadonlyMap<string, BlockBody>): ObjectValue {
    return lazyObject(blocks, (block) => {
      const { by, unknownValue, instances } = this.repetition(block);
      const valueOf = (one: BlockInstance) =>
        block.type === "module" ? this.#outputsOf(one) : this.attributesOf(one);
      if (unknownValue) {
        return unknownValue.withFormula(() => ({
          operation: `instances by ${by}`,
          operands: instances.flatMap((one) => [
            textValue(one.round.key),
            tupleValue(one.round.conditions),
            valueOf(one),
          ]),
        }), { isFilled: by !== undefined }).settled();
      }
      if (by !== "for_each") {
        return by ? tupleValue(instances.map(valueOf)) : instances.map(valueOf)[0] ?? null;
      }
      return lazyObject(
        new Map(instances.map((one) => [JSON.parse(one.round.key)[0], one])),
        valueOf,
      );
    });
  }

  #outputsOf(call: BlockInstance): Value {
    const reason = `module.${call.block.labels[0]} cannot be read`;
    return this.child(call)?.outputs ?? uniqueUnknown(reason, placeOf(call.block));
  }

  /**
   * The value that a reference to an instance has. Two resources are equal if their addresses are.
   * Two data sources are equal if their providers and arguments are.
   */
  attributesOf(instance: BlockInstance): Unknown {
    const { block, address } = instance;
    const expansion = this.#expansion;
    const isManaged = block.type === "resource";
    if (isManaged) expansion.noteRead(instance);
    const resource = isManaged
      ? {
        get name() {
          return expansion.addressAfterMoves(formatAddress(address));
        },
      }
      : undefined;
    const unknown = new Unknown(
      `${address.at(-1)!.name} is known only when Terraform runs`,
      placeOf(block),
    );
    const whole: Unknown = unknown.withFormula(
      (): Formula =>
        isManaged ? { operation: "resource", operands: [], resource } : {
          operation: `${block.type} ${block.labels[0]}`,
          operands: [this.providerOf(block), this.valuesOf(instance)],
        },
      {
        isFilled: true,
        attribute: (name) =>
          unknown.withFormula(
            () => ({
              operation: "attribute",
              operands: [textValue(name), ...isManaged ? [] : [whole]],
              resource,
            }),
            { isFilled: isManaged && NEVER_EMPTY_ATTRIBUTES.includes(name) },
          ).settled(),
      },
    ).settled();
    return whole;
  }
}

/** Whether a `provider` block sets anything. An empty one takes its configuration from the caller. */
export function isConfigured({ args, blocks }: BlockBody): boolean {
  return blocks.length > 0 ||
    [...args.keys()].some((name) => name !== "alias" && name !== "version");
}

function blocksByType(
  module: Module,
  mode: Mode,
): ReadonlyMap<string, ReadonlyMap<string, BlockBody>> {
  return remember(module.once(typesByMode), mode, () => {
    const types = new Map<string, Map<string, BlockBody>>();
    for (const block of namedBlocks(module, mode).values()) {
      remember(types, block.labels[0]!, () => new Map()).set(block.labels[1]!, block);
    }
    return types;
  });
}

function typesByMode(): Map<Mode, Map<string, Map<string, BlockBody>>> {
  return new Map();
}
