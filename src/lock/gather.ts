import { allFinished } from "../base/concurrency.ts";
import { asFailure, Failure, failureFrom } from "../base/diagnostic.ts";
import { whyNotShallow } from "../checks/pin_findings.ts";
import type { Folder } from "../config/loader.ts";
import { ModuleGraph, type RemoteCall } from "../config/module_graph.ts";
import { type ProviderRequirement, requirementsOf } from "../config/requirements.ts";
import { installedModule } from "../sources/installed_module.ts";
import type { Sources } from "../sources/sources.ts";

/** All that a root requires, with every module fetched. Anything less is a `Failure`. */
export async function gatherRequirements(
  root: Folder,
  sources: Sources,
): Promise<ProviderRequirement[]> {
  const fetched = new Map<string, Folder>();
  const fetch = async (remote: RemoteCall): Promise<void> => {
    try {
      const why = whyNotShallow(remote.call.source);
      if (why) {
        throw new Failure("shallow-commit", `the source ${why.reason}`, { fix: why.fix });
      }
      const location = await sources.open(remote.call);
      const folder = location && root.loader.folder(location.folder, location.package);
      fetched.set(remote.id, folder ?? installedModule(root, remote));
    } catch (error) {
      throw failureFrom(error, remote.call.place);
    }
  };
  for (;;) {
    const graph = new ModuleGraph(root, sources.engine, fetched);
    const [fault] = graph.diagnostics();
    if (fault) throw asFailure(fault);
    if (graph.remoteCalls.length === 0) return requirementsOf(graph.providers());
    await allFinished(graph.remoteCalls.map(fetch));
  }
}
