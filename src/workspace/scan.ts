import { type Diagnostic, diagnosticFrom, Failure } from "../diagnostic.ts";
import { SourceFile } from "../hcl/source_file.ts";
import { MAX_TERRAFORM_FILE_BYTES } from "../limits.ts";
import { pathBelow } from "../platform/path.ts";
import type { Glob } from "../policy/glob.ts";
import type { TierOf } from "../policy/tier_of.ts";
import { filePins } from "../terraform/file_pins.ts";
import { settleFolderPins } from "../terraform/folder_pins.ts";
import type { Pin } from "../terraform/pin.ts";
import type { Tree, TreeFile } from "../terraform/tree.ts";
import { readLimited } from "./read_file.ts";
import { walk, type WalkedFile } from "./walk.ts";

type ReadFile = Omit<TreeFile, "pins"> & { pins: Pin[] };

const NO_BYTES = new Uint8Array();

/** Walks the tree once, and reads and scans each file once. `root` has no links in it. */
export function scanTree(root: string, ignore: readonly Glob[], tierOf: TierOf): Tree {
  const { folders, lockedFolders, diagnostics } = walk(root, ignore);
  const files: TreeFile[] = [];
  for (const walked of folders) {
    const faults = diagnostics.length;
    const read = walked.flatMap((file) => readFile(root, file, tierOf, diagnostics) ?? []);
    const settled = settleFolderPins(
      read.flatMap(({ pins }) => pins),
      diagnostics.length === faults,
    );
    let next = 0;
    for (const file of read) {
      const first = next;
      while (settled[next]?.file === file.path) next++;
      file.pins = settled.slice(first, next);
      files.push(file);
    }
  }
  return { root, files, lockedFolders, diagnostics };
}

function readFile(
  root: string,
  { path, isLink }: WalkedFile,
  tierOf: TierOf,
  diagnostics: Diagnostic[],
): ReadFile | undefined {
  const file = {
    path,
    tier: tierOf(path),
    realPath: path as string | undefined,
    bytes: NO_BYTES as Uint8Array,
    pins: [] as Pin[],
  };
  try {
    if (isLink) {
      const target = linkTarget(`${root}/${path}`);
      if (target === undefined) return undefined;
      file.realPath = pathBelow(root, target);
    }
    const bytes = readLimited(`${root}/${path}`, MAX_TERRAFORM_FILE_BYTES);
    file.pins = filePins(new SourceFile(path, bytes));
    if (file.pins.length > 0) file.bytes = bytes;
  } catch (error) {
    diagnostics.push(diagnosticFrom(error, { file: path }));
  }
  return file;
}

/** Undefined if the link leads to something that is not a file. */
function linkTarget(link: string): string | undefined {
  try {
    return Deno.statSync(link).isFile ? Deno.realPathSync(link) : undefined;
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    throw new Failure("io", "the link leads to no file", { fix: "repair the link, or ignore it" });
  }
}
