// The options that `lock`, `mirror` and `bundle` share.
import { rethrowIfFatal, usage } from "../base/diagnostic.ts";
import { isPlatform } from "../config/provider_address.ts";
import { currentPlatform } from "../net/machine.ts";
import type { Policy } from "../policy/policy.ts";

export interface DownloadOptions {
  readonly platform: readonly string[];
  readonly dryRun: boolean;
  progress(text: string): void;
}

/** From the options, else the policy, else this machine. */
export function platformsOf(options: DownloadOptions, { lockPlatforms = [] }: Policy): string[] {
  const odd = options.platform.find((platform) => !isPlatform(platform));
  if (odd !== undefined) {
    throw usage(`"${odd}" is not valid for -platform`, "write one OS_ARCH each, as in linux_amd64");
  }
  const named = options.platform.length > 0 ? options.platform : lockPlatforms;
  return named.length > 0 ? [...new Set(named)].sort() : [currentPlatform()];
}

/** Refuses a path that is not a folder. One that is still to be made may be absent. */
export function requireFolder(what: string, path: string, { mayBeAbsent = false } = {}): void {
  try {
    if (Deno.statSync(path).isDirectory) return;
  } catch (error) {
    rethrowIfFatal(error);
    if (mayBeAbsent && error instanceof Deno.errors.NotFound) return;
  }
  throw usage(`${what} ${path} is not a folder`);
}
