// The modules of a root, one for each call, with the call in the root's own files that fetches each.
import type { FileLine } from "../../base/diagnostic.ts";
import { MAX_MODULES_IN_A_ROOT } from "../../base/limits.ts";
import type { ModuleCall } from "../../config/module.ts";
import type { ModuleNode } from "../../config/module_graph.ts";
import type { ModuleScope } from "../../config/module_scope.ts";
import type { Deployment } from "../../pins/deployments.ts";

export interface CalledModule {
  readonly node: ModuleNode;
  /** The module's scope with the arguments of this call. */
  readonly scope: ModuleScope;
  /** What the addresses in it begin with: `module.vpc.`, or nothing in the root module. */
  readonly prefix: string;
  readonly caller?: CalledModule;
  readonly call?: ModuleCall;
  readonly children: Map<string, CalledModule>;
  /** The call in the root's own files that fetches it, or a module above it. */
  readonly remote?: RemoteEntry;
}

export interface RemoteEntry {
  readonly call: ModuleCall;
  /** `module.vpc`. It is empty for the source of a Terragrunt unit. */
  readonly address: string;
}

/** The modules of a deployment, the root module first. Undefined if there are more than the limit. */
export function calledModules({ graph, nodes }: Deployment): CalledModule[] | undefined {
  const call = graph.unit?.call;
  const remote = call && call.source.type !== "local" ? { call, address: "" } : undefined;
  // The caller of a test's module is a copy of the root's node.
  const tops = new Set(
    nodes.map((node) => node.caller?.node ?? node).filter(({ caller }) => !caller),
  );
  const modules: CalledModule[] = [...tops]
    .map((node) => ({ node, scope: node.scope, prefix: "", children: new Map(), remote }));
  for (const caller of modules) {
    for (const { call, to } of caller.node.edges) {
      if (isWithin(caller, to)) continue;
      const address = `${caller.prefix}module.${call.name}`;
      const isOwnCall = !remoteOf(caller, call.place);
      const child: CalledModule = {
        node: to,
        scope: caller.scope.child(to.module, to.folders[0]!, call.block),
        prefix: `${address}.`,
        caller,
        call,
        children: new Map(),
        remote: isOwnCall && call.source.type !== "local" ? { call, address } : caller.remote,
      };
      caller.children.set(call.name, child);
      if (modules.push(child) > MAX_MODULES_IN_A_ROOT) return undefined;
    }
  }
  return modules;
}

function isWithin(start: CalledModule, node: ModuleNode): boolean {
  let module: CalledModule | undefined = start;
  while (module && module.node !== node) module = module.caller;
  return module !== undefined;
}

/** The call that fetches a file. Undefined for a local file, such as a Terragrunt unit's own. */
export function remoteOf(
  { remote, node }: CalledModule,
  { file }: FileLine,
): RemoteEntry | undefined {
  const [folder] = node.folders;
  const isFetched = remote?.address || folder!.package && file.startsWith(folder!.path);
  return isFetched ? remote : undefined;
}
