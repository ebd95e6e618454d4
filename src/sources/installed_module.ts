import { Failure } from "../base/diagnostic.ts";
import { readIfPresent } from "../base/disk.ts";
import { join } from "../base/path.ts";
import { withoutPublicHost } from "../config/engine.ts";
import type { Folder } from "../config/loader.ts";
import type { ModuleCall } from "../config/module.ts";
import type { RemoteCall } from "../config/module_graph.ts";
import { fieldsOf, itemsOf, parseJson } from "../net/json.ts";
import { admits } from "../version/constraint.ts";
import { parseVersion } from "../version/version.ts";

const MANIFEST = join(".terraform", "modules", "modules.json");

/** The copy of a module that `terraform get` left in a root, provided that it is up to date. */
export function installedModule(root: Folder, { call, key }: RemoteCall): Folder {
  const bytes = readIfPresent(join(root.realPath, MANIFEST));
  const manifest = fieldsOf(bytes && parseJson(bytes));
  const record = itemsOf(manifest.Modules).map(fieldsOf).find(({ Key }) => Key === key);
  const refusal = (cause: string) =>
    new Failure(
      "module-not-installed",
      `hclsemver cannot fetch module "${call.name}" from ${call.text}, and ${cause}`,
      { fix: 'run "terraform get" in the root first' },
    );
  if (typeof record?.Dir !== "string") throw refusal(".terraform/modules does not hold it");
  if (!isCurrent(record, call)) throw refusal("the copy in .terraform/modules is out of date");
  const folder = root.follow(record.Dir);
  if (folder instanceof Failure) throw folder;
  return folder;
}

function isCurrent({ Source, Version }: Record<string, unknown>, call: ModuleCall): boolean {
  if (typeof Source !== "string" || comparable(Source) !== comparable(call.text)) return false;
  if (!call.constraint) return true;
  const version = typeof Version === "string" ? parseVersion(Version) : undefined;
  return version !== undefined && admits(call.constraint, version);
}

/** Terraform records a source with its shorthands expanded and its parameters sorted. */
function comparable(source: string): string {
  const [address = "", query] = source.split("?");
  const parameters = new URLSearchParams(query);
  parameters.sort();
  const bare = address.replace(/^[a-z0-9]+::/, "").replace(/^https:\/\//, "")
    .replace(/^([^./]+)\.(s3[^/]*\.amazonaws\.com)\//, "$2/$1/").replace(/\/+$/, "");
  return `${withoutPublicHost(bare)}?${parameters}`;
}
