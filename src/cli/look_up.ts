import type { Diagnostic } from "../base/diagnostic.ts";
import { GitTags } from "../net/git/git_tags.ts";
import { openRegistries } from "../sources/registry/registries.ts";
import { findReleases, type Found } from "../sources/find_releases.ts";
import type { Engine } from "../config/engine.ts";
import type { Pin } from "../pins/pin.ts";
import type { Invocation } from "./invocation.ts";
import { thisMachine } from "./this_machine.ts";

/** The releases of the pins, by way of this machine's Terraform and git set-up. */
export async function lookUp(
  { flags, progress }: Invocation,
  engine: Engine,
  pins: readonly Pin[],
): Promise<Found> {
  const machine = thisMachine();
  const warnings: Diagnostic[] = [];
  using registries = openRegistries({
    ...machine,
    engine,
    releasesUrl: flags["releases-url"],
    warn: (warning) => warnings.push(warning),
  });
  const origins = { registries, git: new GitTags(machine), engine };
  const found = await findReleases(
    pins,
    origins,
    (done, total) => progress(`Looking up releases: ${done} of ${total}`),
  );
  return { ...found, diagnostics: [...warnings, ...found.diagnostics] };
}
