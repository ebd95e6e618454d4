import type { SourceFile } from "../base/source_file.ts";
import { type FileKind, fileKind } from "../config/file_kind.ts";
import type { Folder } from "../config/loader.ts";
import { Word } from "../hcl/word.ts";
import type { Kind } from "../version/constraint.ts";
import type { Extractor, PinInit } from "./extractor.ts";
import { modulePins, terragruntPins } from "./module_pins.ts";
import { CONSTRUCTS, type Pin } from "./pin.ts";
import { providerBlockPins, requiredProviderPins, requiredVersionPins } from "./provider_pins.ts";

/** For each kind of file, the extractors of each kind of pin. */
const EXTRACTORS: Record<FileKind, Partial<Record<Kind, Extractor[]>>> = {
  configuration: {
    core: [requiredVersionPins],
    provider: [requiredProviderPins, providerBlockPins],
    module: [modulePins],
  },
  terragrunt: { module: [terragruntPins] },
};

export interface PinOptions {
  /** Reading fewer kinds spares the files that cannot hold them. */
  readonly kinds: readonly Kind[];
  readonly tierOf: (path: string) => string | null;
}

/** The pins of one file, in order. A file that cannot be scanned has none, and is never edited. */
export function filePins(folder: Folder, name: string, { kinds, tierOf }: PinOptions): Pin[] {
  const file = folder.file(name);
  const extractors = EXTRACTORS[fileKind(name)!];
  let found: PinInit[] = [];
  // Modules come last: their extractor would search a file that the others have to parse anyway.
  for (let at = kinds.length - 1; at >= 0; at--) {
    for (const extract of extractors[kinds[at]!] ?? []) found = found.concat(extract(file, folder));
  }
  if (found.length === 0 || file.isDamaged) return [];
  const { source, path } = file;
  const tier = tierOf(path);
  const marked = ignoredLines(source);
  const isMarked = (offset: number): boolean => marked.has(source.lineAt(offset));
  return found.sort((a, b) => a.start - b.start).map((init) => ({
    kind: CONSTRUCTS[init.construct],
    construct: init.construct,
    file: path,
    line: source.lineAt(init.start),
    tier,
    name: init.name,
    source: init.source,
    origin: init.origin,
    version: init.version.version,
    value: init.version.value,
    definition: init.version.definition,
    ignored: marked.size > 0 && [init.start, ...init.markable].some(isMarked),
    fault: init.fault,
  }));
}

const MARK_TEXT = "hclsemver:ignore";
const MARK = new Word(MARK_TEXT);
const NO_LINES: ReadonlySet<number> = new Set();

/** The lines that say `# hclsemver:ignore`. On a line of its own, it covers the next line too. */
function ignoredLines(file: SourceFile): ReadonlySet<number> {
  let at = MARK.findIn(file.bytes, 0);
  if (at < 0) return NO_LINES;
  const lines = new Set<number>();
  for (let examined = 0; at >= 0; at = MARK.findIn(file.bytes, at + 1)) {
    const end = at + MARK_TEXT.length;
    if (/\w/.test(file.text(end, end + 1)) || file.lineAt(at) === examined) continue;
    examined = file.lineAt(at);
    const before = file.text(file.lineStart(at), at);
    if (/#|\/\/|\/\*/.test(before)) lines.add(examined);
    if (/^\s*(#|\/\/|\/\*)/.test(before)) lines.add(examined + 1);
  }
  return lines;
}
