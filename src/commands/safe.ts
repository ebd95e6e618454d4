// What `-safe` adds to `update` and `bump`.
import { usage } from "../base/diagnostic.ts";
import type { Pin } from "../pins/pin.ts";
import type { Outcome } from "../plan/outcome.ts";
import type { Sources } from "../sources/sources.ts";
import type { Release } from "../version/release_list.ts";
import type { Workspace } from "../workspace/workspace.ts";

export interface SafeContext {
  readonly workspace: Workspace;
  readonly sources: Sources;
  progress(text: string): void;
}

/** Takes back each module change that breaks a call or cannot be judged. */
export function withoutUnsafe(
  _outcomes: readonly Outcome[],
  _context: SafeContext,
): Promise<Outcome[]> {
  throw usage("-safe is not built yet");
}

/** Why the calls behind some pins cannot take a release, to follow its name. Undefined if they can. */
export function whyUnsafe(
  _pins: readonly Pin[],
  _release: Release,
  _context: SafeContext,
): Promise<string | undefined> {
  throw usage("-safe is not built yet");
}
