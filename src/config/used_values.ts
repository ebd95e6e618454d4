// Every value that a run of a root hands to Terraform, a provider or a remote module. Locals and
// variables are not among them: they count where they are read.
import { attempt, Failure, type FileLine } from "../base/diagnostic.ts";
import { MAX_MODULES_IN_A_ROOT } from "../base/limits.ts";
import { EmbeddedFile } from "../hcl/embedded_file.ts";
import { isJson } from "../hcl/parse.ts";
import type { Body } from "../hcl/syntax.ts";
import { is, tupleValue, type Value } from "../hcl/value.ts";
import { META_ARGUMENTS } from "./block_body.ts";
import type { ConfigFile } from "./declarations.ts";
import type { ModuleGraph, ModuleNode } from "./module_graph.ts";
import type { ModuleScope } from "./module_scope.ts";
import { type Argument, isLiteral, placeOf } from "./parsed_file.ts";

export interface UsedValue {
  /** What messages call it: `aws_instance.web.tags`. */
  readonly name: string;
  readonly place: FileLine;
  readonly value: Value;
  /** For a source or a version. Its known text is a pin's, so `value` has only the rest. */
  readonly isVersion?: boolean;
}

/** An argument, with the types and labels of the blocks around it, and its own name last. */
export interface NestedArgument {
  readonly path: readonly string[];
  readonly argument: Argument;
}

/** JSON does not tell a label from a key. Only these blocks have arguments that are not values. */
const LABELS: Readonly<Record<string, number>> = {
  module: 1,
  component: 1,
  stack: 1,
  provider: 1,
  variable: 1,
  terraform: 0,
  locals: 0,
};
const CALLS = ["module", "component", "stack", "removed"];

/** The values of all the modules of a root, call by call. */
export function valuesOfModules({ nodes }: ModuleGraph): UsedValue[] {
  const pending = nodes.filter(({ caller }) => !caller)
    .map((node) => ({ node, scope: node.scope, above: [node] }));
  return pending.values().flatMap(({ node, scope, above }) => {
    // The arguments of a call that is not followed count as used.
    const edges = pending.length < MAX_MODULES_IN_A_ROOT
      ? node.edges.filter(({ to }) => !above.includes(to))
      : [];
    for (const { call, to } of edges) {
      const child = scope.child(to.module, to.folders[0]!, call.block);
      pending.push({ node: to, scope: child, above: [...above, to] });
    }
    const followed = new Set(edges.map(({ call }) => call.name));
    return node.module.files.flatMap((file) => valuesOfFile(file, scope, followed));
  }).toArray();
}

/** `followed` has the names of the calls whose arguments are read in the module that they call. */
export function valuesOfFile(
  file: ConfigFile,
  scope: Pick<ModuleScope, "evaluate">,
  followed: ReadonlySet<ModuleNode["key"]> = new Set(),
): UsedValue[] {
  return argumentsOf(file).flatMap(({ path, argument }) => {
    const [type, label] = path as [string, string];
    const name = path.at(-1)!;
    const isOfCall = CALLS.includes(type) && path.length <= 3;
    const isVersion = isOfCall
      ? name === "source" || name === "version"
      : type === "provider"
      ? name === "version" && path.length === 3
      : type === "language" || path.some((one) => /^required_(version|providers)$/.test(one));
    const isPassedOn = type === "locals" || type === "variable" && !path.includes("validation") ||
      isOfCall && followed.has(label) && !META_ARGUMENTS.includes(name);
    if (isPassedOn || name === "error_message") return [];
    const shown = type === "resource" && path.length > 1 ? path.slice(1) : path;
    return usedValue(shown.join("."), argument, scope.evaluate(argument), isVersion);
  });
}

export function usedValue(
  name: string,
  argument: Argument,
  value: Value,
  isVersion = false,
): UsedValue {
  return {
    name,
    place: placeOf(argument),
    value: isVersion ? unknownParts(value) : value,
    isVersion,
  };
}

/** The parts of a value that are not known. */
export function unknownParts(value: Value): Value {
  if (is(value, "text")) return tupleValue(value.pieces.flatMap(({ unknown }) => unknown ?? []));
  if (is(value, "object")) {
    return tupleValue(
      [...value.entries.keys()].map((key) => unknownParts(value.entries.get(key)!)),
    );
  }
  return is(value, "unknown") ? value : null;
}

/** The arguments of a file, at any depth, that an edit to some other text could change. */
export function argumentsOf(file: ConfigFile): readonly NestedArgument[] {
  return file.once(readArguments);
}

function readArguments(file: ConfigFile): NestedArgument[] {
  const found: NestedArgument[] = [];
  const pending = file.body ? [{ body: file.body, path: [] as string[] }] : [];
  for (const { body, path } of pending) {
    const types = blockTypesIn(body, file, path.length === 0);
    for (const attribute of body.attributes().filter(({ name }) => !types.includes(name))) {
      const argument = file.argument(attribute)!;
      // In a generated file, even a plain string may have been put together from other values.
      if (isLiteral(argument) && !(file.source instanceof EmbeddedFile)) continue;
      found.push({ path: [...path, attribute.name], argument });
    }
    for (const type of types) {
      // A block that cannot be scanned stops Terraform too.
      const blocks = attempt(() => body.blocks(type, LABELS[type] ?? 0));
      for (const block of blocks instanceof Failure ? [] : blocks) {
        attempt(() => pending.push({ body: block.body, path: [...path, type, ...block.labels] }));
      }
    }
  }
  return found;
}

function blockTypesIn(body: Body, { source }: ConfigFile, isTop: boolean): string[] {
  const names = [...new Set(body.names().map(({ name }) => name))];
  return isJson(source)
    ? names.filter((name) => isTop && Object.hasOwn(LABELS, name))
    : names.filter((name) => body.blocks(name, 0).length > 0);
}
