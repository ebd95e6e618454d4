// A stack may pass a version to a unit of a remote catalog. Only that unit says what it is for.
import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, Failure, failureFrom } from "../base/diagnostic.ts";
import { childOf } from "../base/path.ts";
import { Loader } from "../config/loader.ts";
import { STACK_FILE } from "../config/terragrunt/blocks.ts";
import { componentsIn, type StackComponent } from "../config/terragrunt/stack.ts";
import type { Tree } from "../pins/tree.ts";
import type { ModuleFolder } from "../sources/source.ts";
import type { Sources } from "../sources/sources.ts";
import type { Workspace } from "../workspace/workspace.ts";

/** The same workspace, in whose tree the remote units that are given values have been read. */
export async function withRemoteUnits(workspace: Workspace, sources: Sources): Promise<Workspace> {
  const { root, settings, files } = workspace.tree.loader;
  const fetchedUnits = new Map<string, ModuleFolder>();
  const tried = new Set<string>();
  const diagnostics = [...workspace.diagnostics];
  let { tree } = workspace;
  // A fetched stack may name further units.
  for (;;) {
    const count = fetchedUnits.size;
    const wanted = unreadUnits(tree, workspace).filter(({ dir }) => !tried.has(dir));
    const results = await allFinished(
      wanted.map(({ call }) => sources.open(call!).catch(failureFrom)),
    );
    results.forEach((result, at) => {
      tried.add(wanted[at]!.dir);
      if (result && !(result instanceof Failure)) fetchedUnits.set(wanted[at]!.dir, result);
      else diagnostics.push(notRead(wanted[at]!, result));
    });
    if (fetchedUnits.size === count) break;
    const view = { ...settings, fetchedUnits: new Map(fetchedUnits) };
    tree = tree.readAgain(new Loader(root, view, files));
  }
  return { ...workspace, tree, diagnostics };
}

function unreadUnits({ folders }: Tree, { selects }: Workspace): StackComponent[] {
  return folders.filter((one) => one.has(STACK_FILE) && selects(childOf(one.path, STACK_FILE)))
    .flatMap(componentsIn)
    .filter(({ config, call, values }) =>
      !config && values && call && call.source.type !== "local"
    );
}

function notRead({ block, call }: StackComponent, failure: Failure | undefined): Diagnostic {
  const cause = failure?.message ?? "only Terragrunt can fetch it";
  return {
    severity: "warning",
    code: "stack-values",
    message:
      `${block.type} "${block.label}" was not read, so a version in its values is not seen: ${cause}`,
    ...call!.place,
    fix: failure?.fix,
  };
}
