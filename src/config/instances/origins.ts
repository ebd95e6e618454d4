// Finds which variables and sensitive values an argument depends on, from its references alone.
import { Failure } from "../../base/diagnostic.ts";
import { remember } from "../../base/remember.ts";
import { termOf } from "../../hcl/evaluate.ts";
import { subterms } from "../../hcl/expression_parser.ts";
import { mentionsIn, pathOf } from "../../hcl/references.ts";
import { type BlockBody, constantText, namedBlocks, nameOfNested } from "../block_body.ts";
import type { Argument } from "../parsed_file.ts";
import { type Address, isModuleStep } from "./address.ts";
import type { ModuleTree } from "./module_tree.ts";

export interface Origin {
  /** The variables of the outermost module that it depends on. */
  readonly variables: ReadonlySet<string>;
  /** What decides whether it is sensitive: variables, outputs, and the functions for that. */
  readonly sensitive: ReadonlySet<string>;
  /** A part of it is written in a file that a Terragrunt unit lays over the module. */
  readonly isFromUnit: boolean;
}

const NONE: Origin = { variables: new Set(), sensitive: new Set(), isFromUnit: false };
const MAX_DEPTH = 400;
// Following the references again each time would add about 10% to a run with large modules.
const ofTree = new WeakMap<ModuleTree, Origins>();
let depth = 0;

export function originsOf(tree: ModuleTree): Origins {
  return remember(ofTree, tree, () => new Origins(tree));
}

export function mergeOrigins(all: readonly Origin[]): Origin {
  const some = all.filter((one) => one !== NONE);
  return some.length <= 1 ? some[0] ?? NONE : {
    variables: new Set(some.flatMap(({ variables }) => [...variables])),
    sensitive: new Set(some.flatMap(({ sensitive }) => [...sensitive])),
    isFromUnit: some.some(({ isFromUnit }) => isFromUnit),
  };
}

/** The origins in the module at one place of a tree. All calls of the tree share them. */
class Origins {
  readonly #tree: ModuleTree;
  readonly #caller?: { readonly origins: Origins; readonly block: BlockBody };
  readonly #known = new Map<Argument | BlockBody, Origin>();
  readonly #children = new Map<string, Origins | undefined>();

  constructor(tree: ModuleTree, caller?: { origins: Origins; block: BlockBody }) {
    this.#tree = tree;
    this.#caller = caller;
  }

  /** The origins in the module that holds the block at an address. */
  ofModuleHolding([first, ...rest]: Address): Origins | undefined {
    return rest.length === 0
      ? this
      : this.#child(first!.name.slice("module.".length))?.ofModuleHolding(rest);
  }

  /** The origin of an argument of a block, or of its nested blocks of that name. */
  ofArgument(block: BlockBody, name: string): Origin {
    const argument = block.args.get(name);
    if (argument) return this.#ofExpression(argument, block);
    return mergeOrigins(
      block.blocks.filter((one) => nameOfNested(one) === name).map((one) =>
        this.#ofBody(one, block)
      ),
    );
  }

  /** The origin of every `count` and `for_each` on the way to the block at an address. */
  ofKeys([first, ...rest]: Address): Origin {
    if (!first) return NONE;
    const call = isModuleStep(first) ? first.name.slice("module.".length) : undefined;
    const block = namedBlocks(this.#tree.module, call ? "module" : "resource").get(
      call ?? first.name,
    );
    return mergeOrigins([
      block ? this.#ofRepetition(block) : NONE,
      call && this.#child(call)?.ofKeys(rest) || NONE,
    ]);
  }

  /** Whether an output surely has a sensitive `value`, or is only `declared` sensitive. */
  sensitivityOf(name: string): "value" | "declared" | undefined {
    const block = namedBlocks(this.#tree.module, "output").get(name);
    const value = block?.args.get("value");
    if (!value) return undefined;
    const parts = [termOf(value.file.source, value.attribute)];
    for (const part of parts) {
      if (/^(template|tuple|object|embedded)$/.test(part.kind)) parts.push(...subterms(part));
    }
    const isMarked = parts.some((part) => {
      const [root, variable, more] = pathOf(part) ?? [];
      return root === "var" && variable && !more && this.#ofVariable(variable).sensitive.size > 0 ||
        part.kind === "call" && part.name === "sensitive";
    });
    return isMarked ? "value" : sensitiveMarkOf(block!) !== NONE ? "declared" : undefined;
  }

  ofOutput(name: string): Origin {
    const block = namedBlocks(this.#tree.module, "output").get(name);
    return block ? mergeOrigins([this.ofArgument(block, "value"), sensitiveMarkOf(block)]) : NONE;
  }

  #child(name: string): Origins | undefined {
    return remember(this.#children, name, () => {
      const [tree, block] = [
        this.#tree.children.get(name),
        namedBlocks(this.#tree.module, "module").get(name),
      ];
      return tree && block && !(tree instanceof Failure)
        ? new Origins(tree, { origins: this, block })
        : undefined;
    });
  }

  #ofRepetition(block: BlockBody): Origin {
    return mergeOrigins(["count", "for_each"].map((name) => this.ofArgument(block, name)));
  }

  #ofBody(body: BlockBody, outermost: BlockBody): Origin {
    return remember(this.#known, body, () =>
      mergeOrigins([
        ...[...body.args.values()].map((one) => this.#ofExpression(one, outermost)),
        ...body.blocks.map((one) => this.#ofBody(one, outermost)),
      ]));
  }

  #ofExpression(argument: Argument, block?: BlockBody): Origin {
    const known = this.#known.get(argument);
    if (known) return known;
    const { module, folder } = this.#tree;
    // Past the limit, anything may flow in.
    if (depth === MAX_DEPTH) {
      return {
        variables: new Set(module.variables.keys()),
        sensitive: new Set([crypto.randomUUID()]),
        isFromUnit: true,
      };
    }
    // This also ends a cycle.
    this.#known.set(argument, NONE);
    depth++;
    const { file, attribute } = argument;
    const { paths, keys, functions } = mentionsIn(termOf(file.source, attribute));
    const all = paths.map((path) => this.#ofReference(path, keys, block));
    depth--;
    const marking = ["sensitive", "nonsensitive"].filter((name) => functions.has(name));
    if (marking.length > 0) all.push({ ...NONE, sensitive: new Set(marking) });
    if (folder.package && !file.path.startsWith(`${folder.package.name}//`)) {
      all.push({ ...NONE, isFromUnit: true });
    }
    const origin = mergeOrigins(all);
    this.#known.set(argument, origin);
    return origin;
  }

  #ofReference(
    [root, name, next]: readonly string[],
    keys: ReadonlySet<string>,
    around?: BlockBody,
  ): Origin {
    const { module } = this.#tree;
    if (root === "each" || root === "count") return around ? this.#ofRepetition(around) : NONE;
    if (name === undefined) return NONE;
    if (root === "var") return this.#ofVariable(name);
    if (root === "local") {
      return module.locals.has(name) ? this.#ofExpression(module.locals.get(name)!) : NONE;
    }
    if (root === "data" || root === "ephemeral") {
      const block = namedBlocks(module, root).get(`${name}.${next}`);
      return block ? this.#ofBody(block, block) : NONE;
    }
    const block = root === "module"
      ? namedBlocks(module, root).get(name)
      : namedBlocks(module, "resource").get(`${root}.${name}`);
    const child = root === "module" ? this.#child(name) : undefined;
    const outputs = child ? [...namedBlocks(child.#tree.module, "output").keys()] : [];
    const read = outputs.filter((one) => keys.has(one));
    return mergeOrigins([
      block ? this.#ofRepetition(block) : NONE,
      ...(read.length > 0 ? read : outputs).map((one) => child!.ofOutput(one)),
    ]);
  }

  #ofVariable(name: string): Origin {
    const block = namedBlocks(this.#tree.module, "variable").get(name);
    const given = this.#caller?.origins.ofArgument(this.#caller.block, name) ??
      { ...NONE, variables: new Set([name]) };
    return block ? mergeOrigins([given, sensitiveMarkOf(block)]) : NONE;
  }
}

function sensitiveMarkOf(block: BlockBody): Origin {
  return constantText(block, "sensitive") === "true"
    ? { ...NONE, sensitive: new Set([`${block.type}.${block.labels[0]}`]) }
    : NONE;
}
