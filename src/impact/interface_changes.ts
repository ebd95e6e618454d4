// The variables and outputs whose declarations differ between two versions of a module.
import { remember } from "../base/remember.ts";
import type { InputVariable, ModuleInterface } from "./module_interface.ts";
import { successorsOf } from "./successors.ts";

export interface VariableChange {
  readonly name: string;
  readonly before?: InputVariable;
  readonly after?: InputVariable;
  readonly renamedTo?: string;
}

export interface OutputChanges {
  /** All the outputs of the new version. */
  readonly offered: ModuleInterface["outputs"];
  readonly lost: ReadonlySet<string>;
  /** Those that only the new version deprecates. */
  readonly deprecated: ReadonlySet<string>;
  /** The likely new name of each lost output that has one. */
  readonly successors: ReadonlyMap<string, string>;
}

export interface InterfaceChanges {
  readonly variables: readonly VariableChange[];
  readonly outputs: OutputChanges;
}

// Guessing renames again for each call would add about 3% to a run on a large estate.
const known = new WeakMap<ModuleInterface, WeakMap<ModuleInterface, InterfaceChanges>>();

export function interfaceChanges(old: ModuleInterface, next: ModuleInterface): InterfaceChanges {
  return remember(remember(known, next, () => new WeakMap()), old, () => (
    { variables: variableChanges(old, next), outputs: outputChanges(old, next) }
  ));
}

function variableChanges(old: ModuleInterface, next: ModuleInterface): VariableChange[] {
  const successors = successorsOf(old.variables, next.variables);
  return [...new Set([...old.variables.keys(), ...next.variables.keys()])].flatMap((name) => {
    const [before, after] = [old.variables.get(name), next.variables.get(name)];
    const isSame = before && after && declarationOf(before) === declarationOf(after);
    return isSame ? [] : { name, before, after, renamedTo: successors.get(name) };
  });
}

/** All of a variable that can matter to a caller, as one text. */
function declarationOf(variable: InputVariable): string {
  const { signature, writtenDefault, isNullable, isConst, deprecation } = variable;
  return String([signature, writtenDefault, isNullable, isConst, deprecation === undefined]);
}

function outputChanges({ outputs: old }: ModuleInterface, next: ModuleInterface): OutputChanges {
  const { outputs: offered } = next;
  const deprecated = [...offered.values()].filter(({ name, deprecation }) =>
    deprecation !== undefined && old.get(name)?.deprecation === undefined
  );
  return {
    offered,
    lost: new Set([...old.keys()].filter((name) => !offered.has(name))),
    deprecated: new Set(deprecated.map(({ name }) => name)),
    successors: successorsOf(old, offered),
  };
}
