// `-fs-mirror` and `-net-mirror`.
import { usage } from "../base/diagnostic.ts";
import { resolve } from "../base/path.ts";
import { webUrl } from "../net/request.ts";
import { FilesystemMirror } from "../sources/providers/filesystem_mirror.ts";
import { NetworkMirror } from "../sources/providers/network_mirror.ts";
import type { ProviderSource } from "../sources/providers/provider_source.ts";
import type { Registries } from "../sources/registry/registries.ts";
import { requireFolder } from "./download_options.ts";

export interface MirrorOptions {
  readonly fsMirror?: string;
  readonly netMirror?: string;
}

/** Throws a usage failure if the options name two mirrors, or one that is no folder or https URL. */
export function requireMirror({ fsMirror, netMirror }: MirrorOptions): void {
  if (fsMirror !== undefined && netMirror !== undefined) {
    throw usage("-fs-mirror and -net-mirror cannot be used together");
  }
  if (fsMirror !== undefined) requireFolder("-fs-mirror", fsMirror);
  if (netMirror !== undefined && webUrl(netMirror)?.protocol !== "https:") {
    throw usage("-net-mirror takes an https URL", "write it as https://host/path/");
  }
}

/** The mirror that the options name, if they name one. */
export function mirrorOf(
  { fsMirror, netMirror }: MirrorOptions,
  { http }: Registries,
): ProviderSource | undefined {
  if (fsMirror !== undefined) return new FilesystemMirror(resolve(Deno.cwd(), fsMirror));
  return netMirror === undefined ? undefined : new NetworkMirror(http, netMirror);
}
