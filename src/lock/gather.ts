import { allFinished, failureFrom } from "../base/attempt.ts";
import type { ConfigReader } from "../config/config_reader.ts";
import { ModuleGraph, type RemoteCall } from "../config/module_graph.ts";
import { installedModule } from "../sources/modules/installed_module.ts";
import type { ModuleFetcher } from "../sources/modules/module_fetcher.ts";
import { type Need, needsOf } from "../config/requirements.ts";

/** All that a root needs, with every module fetched. Anything less is a `Failure`. */
export async function gather(
  folder: string,
  reader: ConfigReader,
  fetcher: ModuleFetcher,
): Promise<Need[]> {
  const locate = async (remote: RemoteCall) => {
    try {
      return await fetcher.fetch(remote.call) ?? installedModule(reader, reader.at(folder), remote);
    } catch (error) {
      throw failureFrom(error, remote.call.spot);
    }
  };
  const graph = new ModuleGraph(reader, folder);
  while (graph.faults.length === 0 && graph.remoteCalls.length > 0) {
    const calls = graph.remoteCalls.splice(0);
    const locations = await allFinished(calls.map(locate));
    calls.forEach(({ follow }, at) => follow(locations[at]!));
  }
  const fault = graph.faults[0] ?? graph.cycle();
  if (fault) throw fault;
  return needsOf(graph.requirements);
}
