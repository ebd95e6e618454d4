import { shown } from "../report/layout.ts";
import type { Flags } from "../cli/flag_table.ts";

/** A command line to suggest, on the same policy and tree, quoted for a POSIX shell. */
export function nextCommand(
  command: string,
  { config, dir, engine }: Flags,
  tier?: string,
): string {
  const flags = Object.entries({ config, dir, engine, tier }).flatMap(([name, value]) =>
    value === undefined
      ? []
      : [`-${name}`, /^[\w./@:+=-]+$/.test(value) ? value : `'${value.replaceAll("'", "'\\''")}'`]
  );
  return shown(["hclsemver", command, ...flags].join(" "));
}
