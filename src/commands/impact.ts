import { type Diagnostic, usage } from "../base/diagnostic.ts";
import type { AgeOptions } from "../plan/select_release.ts";
import type { WorkspaceOptions } from "../workspace/workspace.ts";
import type { FilterOptions } from "./source_filter.ts";

export interface ImpactOptions extends WorkspaceOptions, FilterOptions, AgeOptions {
  readonly latest: boolean;
  readonly to?: string;
  progress(text: string): void;
}

export interface ImpactResult {
  readonly diagnostics: readonly Diagnostic[];
}

export function impact(_options: ImpactOptions): Promise<ImpactResult> {
  throw usage("impact is not built yet");
}
