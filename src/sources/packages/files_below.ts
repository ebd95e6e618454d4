import { quoteName, unsafeName } from "../../archive/faults.ts";
import { Failure } from "../../base/diagnostic.ts";
import { join } from "../../base/path.ts";

/** The files of an unpacked package, by their paths with `/`. A link to a file counts as one. */
export async function* filesBelow(
  root: string,
  label: string,
  prefix = "",
): AsyncGenerator<{ path: string; size: number }> {
  for await (const entry of Deno.readDir(join(root, prefix))) {
    const path = prefix + entry.name;
    if (entry.isDirectory) {
      yield* filesBelow(root, label, `${path}/`);
      continue;
    }
    if (path.includes("\n")) throw unsafeName(label, path, "has a line break in its name");
    const info = await Deno.stat(join(root, path)).catch((error) => {
      if (error instanceof Deno.errors.NotFound) return undefined;
      throw error;
    });
    if (!info?.isFile) {
      const cause = `${quoteName(path)} is neither a file nor a link to one`;
      throw new Failure("package-unhashable", `cannot hash ${label}: ${cause}`, {
        fix: "remove it, or unpack the package again",
      });
    }
    yield { path, size: info.size };
  }
}
