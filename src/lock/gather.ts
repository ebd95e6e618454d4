import { allFinished } from "../base/concurrency.ts";
import { asFailure, Failure, failureFrom } from "../base/diagnostic.ts";
import { whyNotShallow } from "../checks/pin_findings.ts";
import type { Engine } from "../config/engine.ts";
import { Folder } from "../config/loader.ts";
import { type LockFile, readLockFile } from "../config/lock_file/read_lock_file.ts";
import { ModuleGraph, type RemoteCall } from "../config/module_graph.ts";
import type { ProviderUse } from "../config/module_instance.ts";
import { type ProviderRequirement, requirementsOf } from "../config/requirements.ts";
import { installedModule } from "../sources/installed_module.ts";
import type { Sources } from "../sources/sources.ts";
import { installedModulePath } from "./unchecked_locks.ts";

/** All that a root requires, with every module fetched. Anything less is a `Failure`. */
export async function gatherRequirements(
  root: Folder,
  sources: Sources,
  engine: Engine = sources.engine,
): Promise<ProviderRequirement[]> {
  return requirementsOf((await gather(root, sources, engine)).providers);
}

/** The lock file that a root without one starts from: Terragrunt copies a module's along with it. */
export function moduleLockFile({ nodes }: ModuleGraph): LockFile | undefined {
  const folder = nodes[0]?.folders[0];
  return folder && readLockFile(folder);
}

/** A root's graph with every module fetched, and the providers that it needs. */
export async function gather(
  root: Folder,
  sources: Sources,
  engine: Engine = sources.engine,
  callers: readonly Folder[] = [],
): Promise<{ graph: ModuleGraph; providers: ProviderUse[] }> {
  const fetched = new Map<string, Folder>();
  /** The top of each call's package, by its key, as Terraform lays them out in `.terraform/modules`. */
  const packages = new Map<string, Folder>();
  const fetch = async (remote: RemoteCall): Promise<void> => {
    try {
      const why = whyNotShallow(remote.call.source);
      if (why) {
        throw new Failure("shallow-commit", `the source ${why.reason}`, { fix: why.fix });
      }
      const location = await sources.open(remote.call);
      const folder = location && root.loader.folder(location.folder, location.package);
      fetched.set(remote.id, folder ?? installedModule(root, remote));
      if (location?.package) {
        packages.set(remote.key, root.loader.folder(location.package.root, location.package));
      }
    } catch (error) {
      throw failureFrom(error, remote.call.place);
    }
  };
  for (;;) {
    const graph = new ModuleGraph(root, engine, fetched);
    const faults = graph.diagnostics();
    const fault = faults.find((one) => !installedModulePath(one));
    if (fault) throw asFailure(fault);
    if (graph.remoteCalls.length > 0) {
      await allFinished(graph.remoteCalls.map(fetch));
      continue;
    }
    // A call may name a folder of another call's package, which exists only after `terraform init`.
    const more = faults.map(async (one) => {
      const { key, path } = installedModulePath(one)!;
      const folder = packages.get(key)?.follow(path || ".");
      if (!(folder instanceof Folder)) throw asFailure(one);
      if (callers.includes(folder)) {
        const message = `${folder.path} calls itself`;
        throw asFailure({ ...one, code: "module-cycle", message, fix: "remove the call" });
      }
      return (await gather(folder, sources, engine, [...callers, folder])).providers;
    });
    return { graph, providers: [...graph.providers(), ...(await allFinished(more)).flat()] };
  }
}
