// A root with its remote modules, at any depth.
import { allFinished } from "../../base/concurrency.ts";
import { attempt, type Diagnostic, Failure } from "../../base/diagnostic.ts";
import type { Folder } from "../../config/loader.ts";
import { ModuleGraph } from "../../config/module_graph.ts";
import { PLAIN_VARIANT } from "../../config/variants.ts";
import { type ModuleVersions, OUT_OF_REACH } from "../../sources/declared/module_versions.ts";
import { installedModule } from "../../sources/installed_module.ts";

export interface WholeRoot {
  readonly graph: ModuleGraph;
  /** Why modules, or parts of them, are missing from it. */
  readonly unread: readonly string[];
}

export async function wholeRoot(graph: ModuleGraph, versions: ModuleVersions): Promise<WholeRoot> {
  const { root, engine, stack, unit } = graph;
  const [fetched, asked] = [new Map<string, Folder>(), new Set<string>()];
  const unread = new Map<string, string>();
  for (;;) {
    const calls = graph.remoteCalls.filter(({ id }) => !asked.has(id));
    if (calls.length === 0) break;
    await allFinished(calls.map(async (remote) => {
      const { id, call } = remote;
      asked.add(id);
      // A unit's own files can call any folder of its source's package.
      let { folder } = await versions.open(call, call === unit?.call && callsLocalModules(graph));
      if (folder instanceof Failure && folder.code === OUT_OF_REACH) {
        folder = attempt(() => installedModule(root, remote));
      }
      if (!(folder instanceof Failure)) return void fetched.set(id, folder);
      unread.set(id, `a module cannot be read: ${folder.message}`);
    }));
    graph = new ModuleGraph(root, engine, fetched, stack && [PLAIN_VARIANT], stack);
  }
  const unfetched = graph.remoteCalls.map(({ id }) => unread.get(id)!);
  return { graph, unread: [...unfetched, ...graph.diagnostics().map(describe)] };
}

function callsLocalModules({ nodes }: ModuleGraph): boolean {
  return nodes[0]!.instance.calls.some(({ source }) => source.type === "local");
}

function describe({ message, file, line }: Diagnostic): string {
  return file === undefined
    ? message
    : `${message} (${file}${line === undefined ? "" : `:${line}`})`;
}
