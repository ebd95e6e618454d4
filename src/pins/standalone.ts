// Most roots of a large tree are standalone: they call no local module and compute no version. Their
// pins say all that their graph would, so they need not be kept in memory, and seldom need a graph.
import { Failure } from "../base/diagnostic.ts";
import { isUtf16 } from "../base/source_file.ts";
import { fileKind, LOCK_FILE } from "../config/file_kind.ts";
import type { Folder } from "../config/loader.ts";
import { UNIT_FILES } from "../config/terragrunt/blocks.ts";
import type { Pin } from "./pin.ts";
import type { WalkedFolder } from "./walk.ts";

/**
 * The roots that call no local module, and the units that run a remote one, each with all its pins.
 * Another folder may still call one of them.
 */
export type StandaloneFolders = ReadonlyMap<Folder, readonly Pin[]>;

/** True if every file that an engine would read in the folder was read, whole and as it stands. */
export function isPlainFolder(walked: WalkedFolder): boolean {
  const { folder, names } = walked;
  return hasOnlyTheseFiles(walked) && !folder.has(LOCK_FILE) && !folder.listing.hasOverrides &&
    names.every((name) =>
      fileKind(name) === "configuration" && folder.file(name).diagnostics.length === 0
    );
}

/** True if the folder holds a `terragrunt.hcl`, and no other configuration. */
export function isPlainUnit(walked: WalkedFolder): boolean {
  const { folder, names } = walked;
  return names.length === 1 && UNIT_FILES.includes(names[0]!) && hasOnlyTheseFiles(walked) &&
    !folder.has(LOCK_FILE);
}

/** False if the folder has a link, or a file that the policy ignores and an engine still reads. */
function hasOnlyTheseFiles({ folder, names }: WalkedFolder): boolean {
  const { fileNames, irregular } = folder.listing;
  return irregular.length === 0 &&
    (fileNames.length === names.length || fileNames.filter(fileKind).length === names.length);
}

/** A `source` that is anything but the plain text of a remote address, or a call of `file`. */
const MAY_REACH_OUT =
  /\bsource"?\s*(?:[=:]|\/\*)(?!\s*"[^."$%\\\n][^"$%\\\n]*"[ \t]*[\r\n#,}])|file\s*(?:\(|\/\*)/;

/** False only if the folder surely calls no other folder, and reads no file. It parses nothing. */
export function mayReachOthers(walked: WalkedFolder): boolean {
  const { folder, names } = walked;
  return !hasOnlyTheseFiles(walked) || names.some((name) => {
    // JSON can spell a name with escapes.
    if (fileKind(name) !== "configuration" || name.endsWith(".json")) return true;
    const { source } = folder.file(name).content;
    if (source instanceof Failure || isUtf16(source.bytes)) return true;
    return MAY_REACH_OUT.test(source.text(0, source.bytes.length));
  });
}

/** False if no provider, and not the engine, is constrained twice. Only then can two conflict. */
export function mayConstrainTwice(pins: readonly Pin[]): boolean {
  const seen = new Set<string>();
  for (const { kind, resolvedSource, value } of pins) {
    if (kind === "module" || value.type === "none") continue;
    // An address has several spellings, but they all end in the provider's type.
    const type = resolvedSource.slice(resolvedSource.lastIndexOf("/") + 1).toLowerCase();
    const key = kind === "core" && type !== "terragrunt" ? "" : type;
    if (seen.has(key)) return true;
    seen.add(key);
  }
  return false;
}
