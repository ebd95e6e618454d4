// What lock, mirror and bundle take from the command line and from this machine.
import { usage } from "../../base/diagnostic.ts";
import { openSession, type Session } from "../../lock/session.ts";
import type { Policy } from "../../policy/policy.ts";
import { currentPlatform } from "../../sources/providers/current_platform.ts";
import { grouped } from "../../report/layout.ts";
import type { Engine } from "../../config/engine.ts";
import { isPlatform } from "../../config/platform_name.ts";
import type { Flags } from "../flag_table.ts";
import type { Invocation } from "../invocation.ts";
import { thisMachine } from "../this_machine.ts";

export function sessionFor({ flags, progress }: Invocation, engine: Engine): Session {
  return openSession({
    machine: thisMachine(),
    engine,
    releasesUrl: flags["releases-url"],
    onDownload: ({ started, finished, bytes }) =>
      progress(`Downloading: ${finished} of ${started}, ${grouped(Math.round(bytes / 1e6))} MB`),
  });
}

/** From the flags, else the policy, else this machine. */
export function platformsOf(flags: Flags, { lockPlatforms = [] }: Policy): string[] {
  const odd = flags.platform.find((platform) => !isPlatform(platform));
  if (odd !== undefined) {
    throw usage(`"${odd}" is not valid for -platform`, "write one OS_ARCH each, as in linux_amd64");
  }
  const named = flags.platform.length > 0 ? flags.platform : lockPlatforms;
  return named.length > 0 ? [...new Set(named)].sort() : [currentPlatform()];
}

/** Refuses a path that is not a folder. One that is still to be made may be absent. */
export function requireFolder(what: string, path: string, { mayBeAbsent = false } = {}): void {
  try {
    if (Deno.statSync(path).isDirectory) return;
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw error;
    if (mayBeAbsent && error instanceof Deno.errors.NotFound) return;
  }
  throw usage(`${what} ${path} is not a folder`);
}
