// Every resource instance of a module call, with its arguments, and what Terraform would reject.
import { Failure, type FileLine } from "../../base/diagnostic.ts";
import type { Bound } from "../../hcl/evaluate.ts";
import { stepsSpent } from "../../hcl/site.ts";
import { is, knownText, type Unknown, unknownIn, type Value } from "../../hcl/value.ts";
import { type BlockBody, namedBlocks, nestedBlocks } from "../block_body.ts";
import { placeOf } from "../parsed_file.ts";
import { constantValue } from "../scope.ts";
import { type Address, formatAddress, isModuleStep } from "./address.ts";
import {
  type BlockInstance,
  type ExpansionState,
  InstanceScope,
  type ModuleEntry,
} from "./instance_scope.ts";
import type { ModuleTree } from "./module_tree.ts";
import { allMoves, type Moves, movesOf } from "./moves.ts";
import { MAX_INSTANCES, type Repetition } from "./repetition.ts";
import type { Part } from "./unchanged_parts.ts";

/** A failed condition or a faulty expression, for which Terraform would, or may, make no plan. */
export interface Rejection {
  /** The address of the module instance. */
  readonly address: Address;
  /** What holds the condition, such as `var.size`. Undefined for a fault in an expression. */
  readonly owner?: string;
  readonly kind: "validation" | "precondition" | "postcondition" | "fault";
  /** It never quotes a value of the caller, which might be a secret. */
  readonly message: string;
  readonly place: FileLine;
  readonly isSure: boolean;
  /** The condition, if its value is not known. */
  readonly condition?: Value;
}

const MAX_STEPS = 30_000_000;

export class Expansion implements ExpansionState {
  /** The managed resources, by their addresses. */
  readonly resources = new Map<string, BlockInstance>();
  /** The module itself, once for each instance of the call. */
  readonly outermost: readonly InstanceScope[];
  readonly rejections: Rejection[] = [];
  /** Why some values or instances are missing. */
  readonly unread = new Set<string>();
  /** The calls of modules that cannot be read. */
  readonly unreadCalls: Address[] = [];
  readonly workspace?: string;
  /** Set for the old version: the address of each instance after the `moved` blocks. */
  moved: ReadonlyMap<string, string> = new Map();
  /** The parts of the outermost module that are evaluated only where another part reads them. */
  readonly skipped: ReadonlySet<Part>;
  /** The addresses of the resources in those parts that have been read. */
  readonly skippedResources = new Set<string>();
  readonly #firstStep = stepsSpent();
  #instancesLeft = MAX_INSTANCES;
  #blocksLeft = MAX_INSTANCES;
  #isPastLimit = false;

  constructor(
    tree: ModuleTree,
    entries: readonly ModuleEntry[],
    workspace: string | undefined,
    skipped: ReadonlySet<Part>,
  ) {
    this.skipped = skipped;
    this.workspace = workspace;
    this.outermost = entries.map((entry) => new InstanceScope(this, tree, entry));
    const pending = [...this.outermost];
    for (const scope of pending) {
      if (!this.isPastLimit) { for (const child of this.#walk(scope)) pending.push(child); }
    }
  }

  /** True if the expansion stopped at a limit, so that some instances are missing. */
  get isPastLimit(): boolean {
    if (!this.#isPastLimit && stepsSpent() - this.#firstStep > MAX_STEPS) {
      this.#stop("it needs more than the limit of 30,000,000 steps");
    }
    return this.#isPastLimit;
  }

  addressAfterMoves(address: string): string {
    return this.moved.get(address) ?? address;
  }

  noteRead(resource: BlockInstance): void {
    let outermost = resource;
    while (outermost.scope.caller) outermost = outermost.scope.caller;
    if (this.skipped.has(outermost.block)) {
      this.skippedResources.add(formatAddress(resource.address));
    }
  }

  noteFault(fault: Unknown, scope: InstanceScope, isConditional: boolean): void {
    if (fault.cause === "unread") this.unread.add(String(fault));
    else {
      const { reason: message, place } = fault;
      const isSure = !isConditional && surelyExists(scope);
      this.rejections.push({ address: scope.entry.address, kind: "fault", message, place, isSure });
    }
  }

  hasRoomFor({ rounds, isPastLimit }: Repetition): boolean {
    if (isPastLimit || (this.#instancesLeft -= rounds.length) < 0) {
      this.#stop("it has more than the limit of 100,000 instances");
    }
    return !this.#isPastLimit;
  }

  hasRoomForBlock(): boolean {
    if (--this.#blocksLeft < 0) this.#stop("it has more than the limit of 100,000 dynamic blocks");
    return !this.#isPastLimit;
  }

  #stop(reason: string): void {
    if (!this.#isPastLimit) this.unread.add(`the module cannot be expanded: ${reason}`);
    this.#isPastLimit = true;
  }

  /** Evaluates a module instance as Terraform does, and returns the instances that it calls. */
  #walk(scope: InstanceScope): InstanceScope[] {
    const { module, children } = scope.tree;
    const evaluated = <Some extends Part>(parts: ReadonlyMap<string, Some>) =>
      parts.entries().filter(([, part]) => scope.caller || !this.skipped.has(part));
    const instancesOf = (type: "resource" | "data" | "ephemeral" | "module") =>
      [...evaluated(namedBlocks(module, type))]
        .flatMap(([, block]) => scope.repetition(block).instances);
    for (const [name, block] of evaluated(namedBlocks(module, "variable"))) {
      if (scope.caller) scope.variables.entries.get(name);
      this.#check(scope, block, "validation", `var.${name}`);
    }
    for (const [name] of evaluated(module.locals)) scope.locals.entries.get(name);
    for (const instance of (["data", "ephemeral", "resource"] as const).flatMap(instancesOf)) {
      const { block, address, round } = instance;
      if (this.isPastLimit) return [];
      scope.valuesOf(instance);
      if (block.type === "resource") this.resources.set(formatAddress(address), instance);
      for (const lifecycle of nestedBlocks(block, "lifecycle")) {
        const [owner, isConditional] = [address.at(-1)!.name, round.conditions.length > 0];
        const self = { name: "self", value: scope.attributesOf(instance), outer: round.bound };
        this.#check(scope, lifecycle, "precondition", owner, round.bound, isConditional);
        this.#check(scope, lifecycle, "postcondition", owner, self, isConditional);
      }
    }
    for (const [name, block] of evaluated(namedBlocks(module, "output"))) {
      scope.outputs.entries.get(name);
      this.#check(scope, block, "precondition", `output.${name}`);
    }
    for (const name of namedBlocks(module, "module").keys()) {
      const child = children.get(name);
      if (!child || child instanceof Failure || !child.module.isIntact) {
        this.unreadCalls.push([...scope.entry.address, { name: `module.${name}`, key: "" }]);
      }
    }
    return instancesOf("module").flatMap((call) => scope.child(call) ?? []);
  }

  #check(
    scope: InstanceScope,
    holder: BlockBody,
    kind: Exclude<Rejection["kind"], "fault">,
    owner: string,
    bound?: Bound,
    isConditional = false,
  ): void {
    for (const block of nestedBlocks(holder, kind)) {
      const argument = block.args.get("condition");
      const value = argument ? scope.evaluate(argument, bound, isConditional) : true;
      if (knownText(value) === "true") continue;
      const isUnknown = unknownIn(value) !== undefined;
      this.rejections.push({
        address: scope.entry.address,
        owner,
        kind,
        message: errorMessage(block),
        place: placeOf(block),
        isSure: !isUnknown && !isConditional && surelyExists(scope),
        condition: isUnknown ? value : undefined,
      });
    }
  }
}

/** The literal text of `error_message`, without its values, which might be secrets. */
function errorMessage(block: BlockBody): string {
  const argument = block.args.get("error_message");
  const value = argument && constantValue(argument);
  return is(value, "text") ? value.text.replace(/\$\{[^}]*\}/g, "…") : "";
}

/** Whether the module instance exists whenever the outermost call has an instance. */
function surelyExists({ caller }: InstanceScope): boolean {
  return !caller || caller.round.conditions.length === 0 && surelyExists(caller.scope);
}

/** The `moved` and `removed` blocks of a module at an address, and of those below it. */
export function movesInTree(top: ModuleTree, address: Address): Moves | undefined {
  const pending = [{ tree: top, address }];
  for (const { tree, address } of pending) {
    if (pending.length > MAX_INSTANCES) return undefined;
    for (const [name, child] of tree.children) {
      if (child instanceof Failure) continue;
      pending.push({ tree: child, address: [...address, { name: `module.${name}`, key: "" }] });
    }
  }
  return allMoves(pending.map(({ tree, address }) => movesOf(tree.module, address)));
}

/** The block at an address that starts in a tree's own module. */
export function blockAt(top: ModuleTree, address: Address): BlockBody | undefined {
  let tree: ModuleTree | Failure | undefined = top;
  let block: BlockBody | undefined;
  for (const step of address) {
    if (!tree || tree instanceof Failure) return undefined;
    const call = isModuleStep(step) ? step.name.slice("module.".length) : undefined;
    block = namedBlocks(tree.module, call ? "module" : "resource").get(call ?? step.name);
    tree = call ? tree.children.get(call) : undefined;
  }
  return block;
}
