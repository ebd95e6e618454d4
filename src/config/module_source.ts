/** Where a module comes from. `subdir` is what follows `//`, or empty. */
export type ModuleSource =
  | { readonly type: "local"; readonly path: string }
  | RegistrySource
  | RemoteSource;

export interface RegistrySource {
  readonly type: "registry";
  /** In lower case. Undefined means the engine's public registry, or Terragrunt's default one. */
  readonly host?: string;
  /** Written as `tfr://`. Terragrunt has its own default host and its own token. */
  readonly isTerragrunt?: true;
  readonly namespace: string;
  readonly name: string;
  readonly system: string;
  readonly subdir: string;
}

export interface RemoteSource {
  /** `http` is an archive or a redirecting page; `other` is S3, GCS, a file and the rest. */
  readonly type: "git" | "hg" | "oci" | "http" | "other";
  /** What to fetch: shorthands are expanded; `git::`, the subdir and the query are gone. */
  readonly url: string;
  readonly subdir: string;
  /** Without the `?`. */
  readonly query: string;
}

const NAME = "[0-9A-Za-z](?:[0-9A-Za-z_-]{0,62}[0-9A-Za-z])?";
const REGISTRY = new RegExp(`^(?:([^/@\\s]+)/)?(${NAME})/(${NAME})/([0-9a-z]{1,64})$`);
const GIT_HOST = /^(github\.com|bitbucket\.org)\/([^/]+)\/([^/]+?)(?:\.git)?(?:\/(.*))?$/i;
const SCP_STYLE = /^[\w.-]+@[\w.-]+:/;

/**
 * Classifies a `source` as Terraform does. Terragrunt's `tfr://` is a registry source.
 *
 * ```ts
 * import assert from "node:assert/strict";
 *
 * assert.deepEqual(parseModuleSource("github.com/acme/infra//vpc?ref=v1.2.0"), {
 *   type: "git",
 *   url: "https://github.com/acme/infra.git",
 *   subdir: "vpc",
 *   query: "ref=v1.2.0",
 * });
 * ```
 */
export function parseModuleSource(source: string): ModuleSource {
  if (/^\.\.?([/\\]|$)/.test(source)) return { type: "local", path: source.replaceAll("\\", "/") };
  const getter = /^([A-Za-z0-9]+)::/.exec(source)?.[1];
  const { base, subdir, query } = split(getter ? source.slice(getter.length + 2) : source);

  const shorthand = GIT_HOST.exec(base);
  if (shorthand && (getter ?? "git") === "git") {
    const [, host, owner, repository, folder] = shorthand;
    const url = `https://${host}/${owner}/${repository}.git`;
    return { type: "git", url, subdir: [folder, subdir].filter(Boolean).join("/"), query };
  }
  const isTerragrunt = base.startsWith("tfr://");
  if (!getter && (isTerragrunt || query === "")) {
    const registry = parseRegistry(base.replace(/^tfr:\/\/\/?/, ""), subdir);
    if (registry && isTerragrunt) return { ...registry, isTerragrunt };
    if (registry && (registry.host?.includes(".") ?? true)) return registry;
  }
  return { type: remoteType(getter, base), url: base, subdir, query };
}

function split(address: string): { base: string; subdir: string; query: string } {
  const [path, fullQuery] = cut(address, "?", 0);
  // A git remote helper puts its name first: `codecommit::eu-west-1://repo`.
  const scheme = /^(?:[\w+.-]+::)?[A-Za-z][\w+.-]*:\/\/\/?/.exec(path)?.[0] ?? "";
  const [base, subdir] = cut(path, "//", scheme.length);
  // `?ref=v1//vpc` is met in real trees: the subdir after the query.
  const late = subdir === "" ? /(?:^|&)(?:ref|rev|tag|version)=[^&]*?\/\//.exec(fullQuery) : null;
  if (!late) return { base, subdir, query: fullQuery };
  const end = late.index + late[0].length;
  const [lateSubdir, rest] = cut(fullQuery.slice(end), "&", 0);
  return { base, subdir: lateSubdir, query: fullQuery.slice(0, end - 2) + (rest && `&${rest}`) };
}

function cut(text: string, separator: string, from: number): [string, string] {
  const at = text.indexOf(separator, from);
  return at < 0 ? [text, ""] : [text.slice(0, at), text.slice(at + separator.length)];
}

function parseRegistry(address: string, subdir: string): RegistrySource | undefined {
  const match = REGISTRY.exec(address);
  if (!match) return undefined;
  const host = match[1]?.toLowerCase().replace(/:443$/, "");
  if (host !== undefined && !/^[^:]+(:\d+)?$/.test(host)) return undefined;
  return {
    type: "registry",
    host,
    namespace: match[2]!,
    name: match[3]!,
    system: match[4]!,
    subdir,
  };
}

function remoteType(getter: string | undefined, base: string): RemoteSource["type"] {
  if (getter === "git" || getter === "hg") return getter;
  if (getter !== undefined) return getter === "http" || getter === "https" ? "http" : "other";
  if (SCP_STYLE.test(base) || /^(git|ssh):\/\//.test(base)) return "git";
  if (base.startsWith("oci://")) return "oci";
  if (/^https?:\/\//i.test(base)) return "http";
  return /^gitlab\.com\//i.test(base) ? "git" : "other";
}
