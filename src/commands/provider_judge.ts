// Turns -providers, -schemas and the mirror flags into a judge of provider and core changes.
import { ProviderJudge } from "../impact/providers/provider_judge.ts";
import type { ResourceJudge } from "../impact/providers/provider_upgrade.ts";
import type { ProviderSource } from "../sources/providers/provider_source.ts";
import type { Sources } from "../sources/sources.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { requireFolder } from "./download_options.ts";
import { mirrorOf, type MirrorOptions, requireMirror } from "./mirror_options.ts";

export interface ProviderOptions extends MirrorOptions {
  /** Judge resources against schemas, and run the providers to get those. */
  readonly providers?: boolean;
  /** A folder of schemas, as `NAMESPACE/TYPE/VERSION.json`. */
  readonly schemas?: string;
  progress(text: string): void;
}

/** Makes the judge, with no request yet. A bad option throws, so call it before any writing. */
export async function openProviderJudge(
  options: ProviderOptions,
  { policy, tree }: Pick<Workspace, "policy" | "tree">,
  sources: Sources,
): Promise<ProviderJudge> {
  const { schemas: folder, progress } = options;
  requireMirror(options);
  if (folder !== undefined) requireFolder("-schemas", folder);
  let source: ProviderSource | undefined;
  const providers = () =>
    source ??= mirrorOf(options, sources.registries) ?? sources.registries.providers;
  // `-schemas` alone runs nothing, whatever the policy says.
  const runs = options.providers || policy.judgesProviders && folder === undefined;
  let judgeResources: ResourceJudge | undefined;
  if (runs || folder !== undefined) {
    const { Schemas } = await import("../schema/schemas.ts");
    const { resourceJudge } = await import("../schema/judge_resources.ts");
    judgeResources = resourceJudge(
      new Schemas(sources, { folder, packages: runs ? providers : undefined, progress }),
    );
  }
  return new ProviderJudge({ sources, providers, pins: () => tree.pins, judgeResources, progress });
}

/** Whether applying a policy could move a provider or core. A new version of a module can, too. */
export function hasProviderWork(
  { policy, tree }: Pick<Workspace, "policy" | "tree">,
  judge: ProviderJudge,
): boolean {
  return judge.judgesResources || tree.lockedFolders.length > 0 ||
    policy.rules.some(({ section }) => section !== "modules");
}
