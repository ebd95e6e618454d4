import { Failure } from "../base/diagnostic.ts";
import { namesIn, realPath, statIfPresent } from "../base/disk.ts";
import { join } from "../base/path.ts";
import { beyond } from "../config/boundary.ts";
import type { FetchedPackage, ModuleFolder } from "./source.ts";

/**
 * The module within a fetched package. A subfolder may be a pattern with `*`, as for an archive
 * whose one top folder has any name.
 */
export function moduleIn(
  { root, id }: FetchedPackage,
  name: string,
  subdirs: readonly string[],
): ModuleFolder {
  const segments = segmentsOf(subdirs);
  const refusal = (cause: string) =>
    new Failure("module-missing", `"${segments.join("/")}" ${cause} module ${name}`, {
      fix: "correct what follows // in the source",
    });
  if (segments.includes("..")) throw refusal("leads out of");
  const matches = segments.reduce((folders, segment) =>
    folders.flatMap((folder) => {
      const names = segment.includes("*") ? namesIn(folder).filter(fitting(segment)) : [segment];
      return names.map((one) => join(folder, one))
        .filter((path) => statIfPresent(path)?.isDirectory);
    }), [root]);
  if (matches.length === 0) throw refusal("is not a folder of");
  if (matches.length > 1) throw refusal("matches several folders of");
  const folder = realPath(matches[0]!);
  if (beyond({ top: root, kind: "package" }, folder)) throw refusal("leads out of");
  return {
    folder,
    package: { root, name },
    contentId: contentIdOf(id, subdirs),
  };
}

/** The id of a subfolder of the package with the id `id`. */
export function contentIdOf(id: string, subdirs: readonly string[]): string {
  const folder = segmentsOf(subdirs).join("/");
  return folder === "" ? id : `${id}//${folder}`;
}

function segmentsOf(subdirs: readonly string[]): string[] {
  return subdirs.flatMap((subdir) => subdir.split("/")).filter((one) => one !== "" && one !== ".");
}

function fitting(pattern: string): (name: string) => boolean {
  const [first = "", ...rest] = pattern.split("*");
  const last = rest.pop()!;
  return (name) => {
    let at = name.startsWith(first) ? first.length : Infinity;
    for (const piece of rest) {
      const found = name.indexOf(piece, at);
      at = found < 0 || at > name.length ? Infinity : found + piece.length;
    }
    return at <= name.length - last.length && name.endsWith(last);
  };
}
