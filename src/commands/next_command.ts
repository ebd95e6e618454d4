import type { WorkspaceOptions } from "../workspace/workspace.ts";

/** A command line to suggest, on the same policy and tree, quoted for a POSIX shell. */
export function nextCommand(
  command: string,
  { config, dir, engine, as }: WorkspaceOptions,
  tier?: string,
): string {
  const flags = Object.entries({
    config,
    dir,
    engine,
    as,
    tier: as === undefined ? tier : undefined,
  }).flatMap(([name, value]) =>
    value === undefined
      ? []
      : [`-${name}`, /^[\w./@:+=-]+$/.test(value) ? value : `'${value.replaceAll("'", "'\\''")}'`]
  );
  return ["hclsemver", command, ...flags].join(" ");
}
