// The `provider_installation` block.
import { type Engine, PUBLIC_REGISTRIES } from "../../config/engine.ts";
import type { ProviderAddress } from "../../config/provider_address.ts";
import type { Setting } from "../../hcl/setting.ts";
import { normalHost } from "../request.ts";

/** Patterns are addresses in which a part may be `*`. */
export interface Selection {
  readonly include: readonly ProviderAddress[];
  readonly exclude: readonly ProviderAddress[];
}

type Origin =
  | { readonly type: "direct" }
  | { readonly type: "filesystem_mirror"; readonly path: string }
  | { readonly type: "network_mirror"; readonly url: string }
  | { readonly type: "oci_mirror" };

export type InstallationMethod = Origin & Selection;

const NAME_OR_STAR = /^(\*|[\p{L}\p{N}][\p{L}\p{N}-]*)$/u;

export function readInstallation(block: Setting, engine: Engine): InstallationMethod[] {
  // Development overrides take no part in choosing or locking versions.
  return block.children().filter((method) => method.name !== "dev_overrides").map((method) => ({
    ...readOrigin(method),
    include: readPatterns(method.child("include"), engine),
    exclude: readPatterns(method.child("exclude"), engine),
  }));
}

export function selects({ include, exclude }: Selection, address: ProviderAddress): boolean {
  const parts = { ...address, host: normalHost(address.host) };
  const matches = (pattern: ProviderAddress) =>
    (["host", "namespace", "type"] as const)
      .every((part) => pattern[part] === "*" || pattern[part] === parts[part]);
  return !exclude.some(matches) && (include.length === 0 || include.some(matches));
}

function readOrigin(method: Setting): Origin {
  const required = (name: string) => {
    const text = method.child(name)?.text();
    if (!text) throw method.fault(`${method.name} needs a ${name}`);
    return text;
  };
  const type = method.name;
  switch (type) {
    case "direct":
    case "oci_mirror":
      return { type };
    case "filesystem_mirror":
      return { type, path: required("path") };
    case "network_mirror": {
      const url = required("url");
      if (URL.parse(url)?.protocol === "https:") return { type, url };
      throw method.fault("the url of a network_mirror must begin with https://");
    }
    default:
      throw method.fault(`"${type}" is not direct, filesystem_mirror or network_mirror`);
  }
}

function readPatterns(list: Setting | undefined, engine: Engine): ProviderAddress[] {
  if (!list) return [];
  return list.texts().map((text, index) => {
    const pattern = parsePattern(text, engine);
    if (pattern) return pattern;
    const forms = "[host/]namespace/type, [host/]namespace/*, [host/]*/* or */*/*";
    throw list.fault(`pattern ${index + 1} of ${list.name} is none of ${forms}`);
  });
}

function parsePattern(text: string, engine: Engine): ProviderAddress | undefined {
  const [type = "", namespace = "", written = PUBLIC_REGISTRIES[engine], extra] = text
    .toLowerCase().split("/").reverse();
  const host = written === "*" ? written : normalHost(written);
  if (!host || extra !== undefined) return undefined;
  // Since Terraform 1.16, a namespace may have underscores.
  const names = [namespace.replaceAll("_", "-"), type];
  if (!names.every((name) => NAME_OR_STAR.test(name))) return undefined;
  const narrowsAgain = (host === "*" && namespace !== "*") || (namespace === "*" && type !== "*");
  return narrowsAgain ? undefined : { host, namespace, type };
}
