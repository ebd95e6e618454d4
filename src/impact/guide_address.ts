// The web address of a file in one version of a module.
import { failureFrom } from "../base/diagnostic.ts";
import type { ModuleCall } from "../config/module.ts";
import { type ModuleSource, parseModuleSource } from "../config/module_source.ts";
import type { Sources } from "../sources/sources.ts";
import type { Version } from "../version/version.ts";

/** Captures the host and the path, if they need no escape, but no user, password or port of SSH. */
const REPOSITORY =
  /^(?:https?:\/\/(?:[^/]*@)?([\w.-]+(?::\d+)?)\/|ssh:\/\/(?:[^/]*@)?([\w.-]+)(?::\d+)?\/|[\w.-]+@([\w.-]+):|(gitlab\.com)\/)([\w./-]+?)(?:\.git)?\/?$/;
/** The hosts that take SSH on port 443 have no web pages. */
const SSH_ONLY = /^(ssh|altssh)\.(?=(github\.com|gitlab\.com|bitbucket\.org)$)/;

/** The web address of a version's top folder. Undefined unless the host's layout is known. */
export async function addressOfFiles(
  { source }: ModuleCall,
  version: Version,
  sources: Sources,
): Promise<string | undefined> {
  if (source.type !== "registry") return inRepository(source);
  const location = await sources.registries.modules.location(source, version).catch(failureFrom);
  return "source" in location ? inRepository(parseModuleSource(location.source)) : undefined;
}

function inRepository(source: ModuleSource): string | undefined {
  if (source.type !== "git") return undefined;
  const [, ...parts] = REPOSITORY.exec(source.url) ?? [];
  const [written = "", path] = parts.filter(Boolean);
  const host = written.replace(SSH_ONLY, "");
  const ref = new URLSearchParams(source.query).get("ref");
  const view = /\bgithub\b/i.test(host)
    ? "blob"
    : /\bgitlab\b/i.test(host)
    ? "-/blob"
    : host === "bitbucket.org" && "src";
  return view && ref ? `https://${host}/${path}/${view}/${encodePath(ref)}/` : undefined;
}

/** Escapes a path for a URL, with every character that could end a link in Markdown. */
export function encodePath(path: string): string {
  return path.toWellFormed().split("/").map(encodeURIComponent).join("/")
    .replace(/[()!*'~]/g, (sign) => `%${sign.charCodeAt(0).toString(16)}`);
}
