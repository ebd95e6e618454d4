import { type Diagnostic, diagnosticFrom, Failure } from "../diagnostic.ts";
import { SourceFile } from "../hcl/source_file.ts";
import { MAX_TERRAFORM_FILE_BYTES } from "../limits.ts";
import { pathBelow } from "../platform/real_path.ts";
import type { Glob } from "../policy/glob.ts";
import type { TierOf } from "../policy/tier_of.ts";
import { filePins } from "../terraform/file_pins.ts";
import { settleFolderPins } from "../terraform/folder_pins.ts";
import type { Pin } from "../terraform/pin.ts";
import type { Tree, TreeFile } from "../terraform/tree.ts";
import { ReadAhead } from "./read_ahead.ts";
import { discard, readLimited } from "./read_file.ts";
import { walk, type WalkedFile } from "./walk.ts";

type ReadFile = Omit<TreeFile, "pins"> & { pins: readonly Pin[] };

interface Scan {
  readonly root: string;
  readonly tierOf: TierOf;
  readonly readAhead: ReadAhead;
  readonly diagnostics: Diagnostic[];
}

const NO_BYTES = new Uint8Array();

/** Walks the tree once, and reads and scans each file once. `root` has no links in it. */
export function scanTree(root: string, ignore: readonly Glob[], tierOf: TierOf): Tree {
  using readAhead = new ReadAhead();
  const { folders, lockedFolders, diagnostics } = walk(root, ignore, ({ path, isLink }) => {
    if (!isLink) readAhead.add(`${root}/${path}`);
  });
  const scan = { root, tierOf, readAhead, diagnostics };
  const files: TreeFile[] = [];
  for (const walked of folders) {
    const faults = diagnostics.length;
    const read = walked.map((file) => readFile(scan, file)).filter((file) => file !== undefined);
    const pins: Pin[] = [];
    for (const file of read) {
      files.push(file);
      for (const pin of file.pins) pins.push(pin);
    }
    const settled = settleFolderPins(pins, diagnostics.length === faults);
    if (settled === pins) continue;
    const byFile = Map.groupBy(settled, ({ file }) => file);
    for (const file of read) file.pins = byFile.get(file.path) ?? [];
  }
  return { root, files, lockedFolders, diagnostics };
}

function readFile(
  { root, tierOf, readAhead, diagnostics }: Scan,
  { path, isLink }: WalkedFile,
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
    const bytes = (isLink ? undefined : readAhead.next()) ??
      readLimited(`${root}/${path}`, MAX_TERRAFORM_FILE_BYTES);
    file.pins = filePins(new SourceFile(path, bytes));
    if (file.pins.length > 0) file.bytes = bytes;
    else discard(bytes);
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
