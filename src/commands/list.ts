import type { Diagnostic } from "../base/diagnostic.ts";
import type { Pin } from "../pins/pin.ts";
import type { Policy } from "../policy/policy.ts";
import { loadWorkspace, selectedPins, type WorkspaceOptions } from "../workspace/workspace.ts";
import { type FilterOptions, SourceFilter } from "./source_filter.ts";

export type ListOptions = WorkspaceOptions & FilterOptions;

export interface ListResult<Item extends Pin = Pin> {
  readonly pins: readonly Item[];
  readonly policy: Policy;
  readonly folder: string;
  readonly diagnostics: readonly Diagnostic[];
}

export async function list(options: ListOptions): Promise<ListResult> {
  const filter = new SourceFilter(options);
  const workspace = await loadWorkspace(options, { namedOnly: true });
  const { policy, folder } = workspace;
  const pins = selectedPins(workspace).filter((pin) => filter.takesPin(pin));
  return { pins, policy, folder, diagnostics: [...workspace.diagnostics, ...filter.warnings] };
}
