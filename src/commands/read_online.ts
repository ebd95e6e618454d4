// The versions in a tree that only their sources can tell: of a commit, and of a catalog's unit.
import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, Failure, failureFrom } from "../base/diagnostic.ts";
import { applyEdits } from "../base/edit.ts";
import { childOf } from "../base/path.ts";
import { Loader } from "../config/loader.ts";
import type { ModuleCall } from "../config/module.ts";
import { STACK_FILE } from "../config/terragrunt/blocks.ts";
import { componentsIn, type StackComponent } from "../config/terragrunt/stack.ts";
import { definitionKey } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { editsToComment, whyNoComment } from "../plan/commit_edits.ts";
import { PublishedLists, releaseAtCommit } from "../sources/published.ts";
import type { ModuleFolder } from "../sources/source.ts";
import type { Sources } from "../sources/sources.ts";
import type { Workspace } from "../workspace/workspace.ts";

type RemoteUnit = StackComponent & { readonly call: ModuleCall };

/** For a command that writes nothing: the workspace with all the versions that its sources can add. */
export async function readOnline(workspace: Workspace, sources: Sources): Promise<Workspace> {
  return await withTagsOfCommits(await withRemoteUnits(workspace, sources), sources);
}

/** The tree as it would be if each commit that is a release had that release's tag in a comment. */
async function withTagsOfCommits(workspace: Workspace, sources: Sources): Promise<Workspace> {
  const { tree, selectsPin } = workspace;
  const lists = new PublishedLists(sources);
  const bare = tree.pins.filter((pin) =>
    pin.value.type === "bare-commit" && pin.origin?.type === "git" && !pin.ignored &&
    selectsPin(pin) && !whyNoComment(pin)
  );
  const found = await allFinished(
    [...Map.groupBy(bare, definitionKey).values()].map(async ([pin]) => {
      // The command's own look-up reports a failure.
      const published = await lists.of(pin!, "");
      const release = "severity" in published ? undefined : releaseAtCommit(pin!, published);
      return release
        ? { file: pin!.definition.file, edits: editsToComment(pin!, release.name) }
        : [];
    }),
  );
  const edited = new Map(
    [...Map.groupBy(found.flat(), ({ file }) => file)].map(([{ name, bytes }, some]) => [
      name,
      applyEdits(bytes, some.flatMap(({ edits }) => edits)),
    ]),
  );
  return edited.size === 0
    ? workspace
    : { ...workspace, tree: tree.readAgain(tree.loader.after(edited)) };
}

/** The same workspace, in whose tree the remote units with `values` or an `autoinclude` have been read. */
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
    const fetch = async (unit: RemoteUnit) => (
      { unit, result: await sources.open(unit.call).catch(failureFrom) }
    );
    for (const { unit, result } of await allFinished(wanted.map(fetch))) {
      tried.add(unit.dir);
      if (result && !(result instanceof Failure)) fetchedUnits.set(unit.dir, result);
      else diagnostics.push(notRead(unit, result));
    }
    if (fetchedUnits.size === count) break;
    const view = { ...settings, fetchedUnits: new Map(fetchedUnits) };
    tree = tree.readAgain(new Loader(root, view, files));
  }
  return { ...workspace, tree, diagnostics };
}

function unreadUnits({ folders }: Tree, { selects }: Workspace): RemoteUnit[] {
  return folders.filter((one) => one.has(STACK_FILE) && selects(childOf(one.path, STACK_FILE)))
    .flatMap(componentsIn)
    .filter((one): one is RemoteUnit => one.call !== undefined && one.call.source.type !== "local")
    .filter(({ config, values, overrides }) => !config && (values || overrides));
}

function notRead({ block, call }: RemoteUnit, failure: Failure | undefined): Diagnostic {
  const cause = failure?.message ?? "only Terragrunt can fetch it";
  return {
    severity: "warning",
    code: "stack-values",
    message:
      `${block.type} "${block.label}" was not read, so a version in its values is not seen: ${cause}`,
    ...call.place,
    fix: failure?.fix,
  };
}
