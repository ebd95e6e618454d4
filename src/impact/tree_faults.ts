// What is wrong with a version of a module, whichever values it is called with.
import { Failure, type FileLine, formatPlace } from "../base/diagnostic.ts";
import { META_ARGUMENTS, namedBlocks } from "../config/block_body.ts";
import { isConfigured } from "../config/instances/instance_scope.ts";
import { modulesIn, type ModuleTree } from "../config/instances/module_tree.ts";
import { movesOf } from "../config/instances/moves.ts";
import type { Module } from "../config/module.ts";
import { placeOf } from "../config/parsed_file.ts";
import { type ImpactFinding, impactFinding } from "./finding.ts";
import { interfaceOf } from "./module_interface.ts";

interface InnerFault {
  readonly subject: string;
  readonly message: string;
  readonly place: FileLine;
}

/** The arguments with which a call cannot have a module that configures a provider. */
export const REPEATING_ARGUMENTS = ["count", "for_each", "depends_on"];

export function isReadable(module: Module): boolean {
  module.once(readEveryBlock);
  return module.isIntact && module.files.length > 0;
}

/** Reads every block, since a fault in one is found only then. */
function readEveryBlock(module: Module): void {
  void [interfaceOf(module), module.resources, module.locals, movesOf(module, [])];
  for (const type of ["resource", "data", "ephemeral", "module", "provider"] as const) {
    namedBlocks(module, type);
  }
}

/** Why parts of a tree cannot be read. For the new version, an invalid configuration counts too. */
export function unreadIn(top: ModuleTree, isNew: boolean): string[] {
  return modulesIn(top).flatMap(({ folder, module, instance, children }) => {
    void [isReadable(module), instance.declaredProviders];
    const hasAllCalls = instance.calls.length === module.moduleBlocks.length;
    const [fault] = isNew || !module.isIntact || !hasAllCalls ? instance.diagnostics : [];
    return [
      ...module.files.length === 0
        ? [`${folder.path || folder.realPath} has no configuration files`]
        : [],
      ...fault
        ? [`${formatPlace({ file: fault.file!, line: fault.line ?? 1 })}: ${fault.message}`]
        : [],
      ...[...children].flatMap(([name, child]) =>
        child instanceof Failure ? `module "${name}" below it cannot be read: ${child.message}` : []
      ),
    ];
  });
}

/** The calls inside the new version that do not fit the modules below it. */
export function innerCallFindings(
  before: ModuleTree | undefined,
  after: ModuleTree,
  place: FileLine,
): ImpactFinding[] {
  const old = before ? innerFaultsOf(before) : [];
  return innerFaultsOf(after).filter(({ message }) => !old.some((one) => one.message === message))
    .map(({ subject, message, place: inModule }) =>
      impactFinding(
        "invalid-configuration",
        subject,
        place,
        `${message} (${formatPlace(inModule)})`,
      )
    );
}

function innerFaultsOf(top: ModuleTree): InnerFault[] {
  return modulesIn(top).flatMap(({ module, children }) =>
    [...namedBlocks(module, "module")].flatMap(([name, block]) => {
      const child = children.get(name);
      if (!child || child instanceof Failure || !isReadable(child.module)) return [];
      const { variables } = interfaceOf(child.module);
      const fault = (subject: string, predicate: string) => (
        { subject, message: `calls its module "${name}" ${predicate}`, place: placeOf(block) }
      );
      const repeated = REPEATING_ARGUMENTS.find((one) => block.args.has(one));
      return [
        ...[...block.args.keys()].filter((one) =>
          !META_ARGUMENTS.includes(one) && !variables.has(one)
        )
          .map((one) => fault(one, `with "${one}", which that has no variable for`)),
        ...[...variables.values()].filter((one) =>
          one.default === undefined && !block.args.has(one.name)
        )
          .map((one) => fault(one.name, `without the required "${one.name}"`)),
        ...(repeated ? configuredProviders(child) : [])
          .map((one) =>
            fault(one, `with ${repeated}, although that configures the provider "${one}"`)
          ),
      ];
    })
  );
}

/** The providers that a module, or one below it, configures itself. It then cannot be repeated. */
export function configuredProviders(top: ModuleTree): string[] {
  return [
    ...new Set(
      modulesIn(top).flatMap(({ module }) =>
        [...namedBlocks(module, "provider")].flatMap(([name, block]) =>
          isConfigured(block) ? name : []
        )
      ),
    ),
  ];
}
