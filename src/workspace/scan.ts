import { attempt } from "../base/attempt.ts";
import { type Diagnostic, diagnosticFrom, Failure } from "../base/diagnostic.ts";
import { SourceFile } from "../base/source_file.ts";
import { MAX_TERRAFORM_FILE_BYTES } from "../base/limits.ts";
import { pathBelow } from "../base/real_path.ts";
import type { Glob } from "../policy/glob.ts";
import type { TierOf } from "../policy/tier_of.ts";
import { filePins, mayHoldModule } from "../pins/file_pins.ts";
import { settleFolderPins } from "../pins/folder_pins.ts";
import type { Pin } from "../pins/pin.ts";
import type { Tree, TreeFile } from "../pins/tree.ts";
import { ReadAhead } from "./read_ahead.ts";
import { discard, readLimited } from "../base/read_file.ts";
import { walk, type WalkedFile } from "./walk.ts";

export interface ScanOptions {
  readonly ignore: readonly Glob[];
  readonly tierOf: TierOf;
  /** Leaves the files that cannot hold a module unscanned, which saves a third of the work. */
  readonly modulesOnly?: boolean;
}

interface Scan extends ScanOptions {
  readonly root: string;
  readonly readAhead: ReadAhead;
  readonly diagnostics: Diagnostic[];
  readonly unscanned: SourceFile[];
}

type ReadFile = { -readonly [Key in keyof TreeFile]: TreeFile[Key] };

const NO_BYTES: Uint8Array = new Uint8Array();

/** Walks the tree once, and reads and scans each file once. `root` has no links in it. */
export function scanTree(root: string, options: ScanOptions): Tree {
  using readAhead = new ReadAhead();
  const { folders, lockedFolders, diagnostics } = walk(root, options.ignore, ({ path, isLink }) => {
    if (!isLink) readAhead.add(`${root}/${path}`);
  });
  const unscanned: SourceFile[] = [];
  const scan = { ...options, root, readAhead, diagnostics, unscanned };
  const files = folders.flatMap((folder) => scanFolder(scan, folder));
  const unscannedPins = (): Pin[] =>
    unscanned.map((file) => attempt(() => filePins(file))).flatMap((pins) =>
      pins instanceof Failure ? [] : pins
    );
  return { root, files, lockedFolders, diagnostics, unscannedPins };
}

function scanFolder(scan: Scan, walked: readonly WalkedFile[]): TreeFile[] {
  const faults = scan.diagnostics.length;
  const files: ReadFile[] = [];
  const pins: Pin[] = [];
  for (const each of walked) {
    const file = readFile(scan, each);
    if (!file) continue;
    files.push(file);
    for (const pin of file.pins) pins.push(pin);
  }
  const settled = settleFolderPins(pins, scan.diagnostics.length === faults);
  if (settled === pins) return files;
  const byFile = Map.groupBy(settled, ({ file }) => file);
  for (const file of files) file.pins = byFile.get(file.path) ?? [];
  return files;
}

function readFile(scan: Scan, { path, isLink }: WalkedFile): ReadFile | undefined {
  const { root } = scan;
  const file: ReadFile = {
    path,
    tier: scan.tierOf(path),
    realPath: path,
    bytes: NO_BYTES,
    pins: [],
  };
  try {
    if (isLink) {
      const target = linkTarget(`${root}/${path}`);
      if (target === undefined) return undefined;
      file.realPath = pathBelow(root, target);
    }
    const bytes = (isLink ? undefined : scan.readAhead.next()) ??
      readLimited(`${root}/${path}`, MAX_TERRAFORM_FILE_BYTES);
    const source = new SourceFile(path, bytes);
    if (scan.modulesOnly && !mayHoldModule(source)) scan.unscanned.push(source);
    else if ((file.pins = filePins(source)).length > 0) file.bytes = bytes;
    else discard(bytes);
  } catch (error) {
    scan.diagnostics.push(diagnosticFrom(error, { file: path }));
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
